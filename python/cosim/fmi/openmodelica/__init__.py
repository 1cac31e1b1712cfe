"""What the FMUs of OpenModelica need beyond FMI."""
