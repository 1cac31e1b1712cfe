/* Windows has no #! line. As NAME.exe, this has PYTHON run the script NAME.exe.py instead. */
#include <stdio.h>
#include <windows.h>

int main(void) {
    static wchar_t self[32768], command[32768];
    STARTUPINFOW start = {.cb = sizeof start};
    PROCESS_INFORMATION child;
    DWORD status = 1;
    GetModuleFileNameW(NULL, self, ARRAYSIZE(self));
    swprintf(command, ARRAYSIZE(command), L"\"%ls\" \"%ls.py\" %ls", PYTHON, self, GetCommandLineW());
    if (CreateProcessW(NULL, command, NULL, NULL, TRUE, 0, NULL, NULL, &start, &child)) {
        WaitForSingleObject(child.hProcess, INFINITE);
        GetExitCodeProcess(child.hProcess, &status);
    }
    return (int)status;
}
