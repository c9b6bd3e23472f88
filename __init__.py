"""PACK for QGIS. Nothing is imported here, so that `pack_qgis.core` loads without QGIS."""


def classFactory(iface: object) -> object:
    from .dependencies.folder import activate, packages_folder

    activate(packages_folder())
    from .pack_plugin import PackPlugin

    return PackPlugin(iface)
