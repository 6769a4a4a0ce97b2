from pathlib import Path

from tools.make_assets import building, figure, furniture, pieces, textures

FOLDER = Path(__file__).resolve().parents[2] / "scenes" / "assets"

MODELS = {
    "rooms": building.rooms,
    "figure": figure.figure,
    "knot": pieces.knot,
    "grass": pieces.grass,
    "vase": pieces.vase,
    "fireflies": pieces.fireflies,
    "light_ring": pieces.light_ring,
    "lounge": building.lounge,
    "sofa": furniture.sofa,
    "armchair": furniture.armchair,
    "table": furniture.table,
    "lamp": furniture.lamp,
    "mirror": furniture.mirror,
    "curtain": furniture.curtain,
    "plant": furniture.plant,
}

if __name__ == "__main__":
    for name, make in MODELS.items():
        make().save(FOLDER / f"{name}.glb")
    textures.marble().save(FOLDER / "marble.jpg", quality=88)
    textures.planks().save(FOLDER / "planks.jpg", quality=85)
    textures.rug().save(FOLDER / "rug.jpg", quality=85)
    for number in range(3):
        textures.painting(number).save(FOLDER / f"painting_{number + 1}.jpg", quality=88)
    textures.stained_glass().save(FOLDER / "stained_glass.png", optimize=True)
    textures.fence().save(FOLDER / "fence.png", optimize=True)
