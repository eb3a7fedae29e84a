"""Servers of map tiles. The browser calls one only once the user has chosen it."""

from dataclasses import dataclass, replace

from hybrid.services.service import base_address


@dataclass(frozen=True)
class Tiles:
    name: str
    address: str
    credit: str
    most_zoom: int

    @property
    def template(self) -> str:
        return self.address + "/{z}/{x}/{y}.png"

    def at(self, address: str | None) -> "Tiles":
        """With the address of --service, if there is one."""
        return self if address is None else replace(self, address=str(base_address(self.name, address)).rstrip("/"))


TILES = {
    tiles.name: tiles
    for tiles in (
        Tiles("streets", "https://tile.openstreetmap.org", "© OpenStreetMap contributors", 19),
        Tiles(
            "terrain",
            "https://a.tile.opentopomap.org",
            "© OpenStreetMap contributors, SRTM; style © OpenTopoMap (CC BY-SA)",
            17,
        ),
    )
}
