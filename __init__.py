"""PACK for QGIS. Nothing is imported here, so that `pack_qgis.core` loads without QGIS."""


def classFactory(iface: object) -> object:
    from .pack_plugin import PackPlugin

    return PackPlugin(iface)
