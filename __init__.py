"""PACK for QGIS. Nothing of it is imported here, so that `pack_qgis.core` loads without QGIS."""

import sys

# When it unloads a plugin, QGIS forgets only the modules that an import statement has named. The
# others would bring old code into a reloaded or upgraded plugin.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]


def classFactory(iface: object) -> object:
    from .dependencies.folder import activate, packages_folder

    activate(packages_folder())
    from .pack_plugin import PackPlugin

    return PackPlugin(iface)
