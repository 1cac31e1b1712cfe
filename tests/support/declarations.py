"""An FMU of the embedded compiler, as another tool might have described it."""

import zipfile

from lxml import etree


def as_imported(path, target, dependencies="true"):
    """Its derivatives' `dependencies` are "true", "none" for undeclared, or "false" for too few."""
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(target, "w") as copy:
        root = etree.fromstring(source.read("modelDescription.xml"))
        root.set("generationTool", "another tool")
        for unknown in root.iterfind("ModelStructure/Derivatives/*"):
            if dependencies == "none":
                unknown.attrib.pop("dependencies", None)
            elif dependencies == "false":
                unknown.set("dependencies", " ".join(unknown.get("dependencies", "").split()[:1]))
        copy.writestr("modelDescription.xml", etree.tostring(root))
        for name in source.namelist():
            if name.startswith("binaries"):
                copy.writestr(name, source.read(name))
    return target
