"""Ray-trace the 28 GHz city channels that ship as lenslib/data/city_28ghz.npz.

Needs the ``raytrace`` extra. lenslib/data/README.md describes the set-up and the output.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

CARRIER_HZ = 28e9
BS_ANTENNAS = 64
UT_ANTENNAS = 4
BS_POSITION_M = np.array([30.13, 14.10, 28.01])
BS_AZIMUTH_DEG = 70.0
HALF_SECTOR_DEG = 60.0
NEAREST_M, FARTHEST_M = 20.0, 200.0
USER_HEIGHT_M = 1.5
MAX_REFLECTIONS = 4
RAYS = 10**6
USERS_PER_TRACE = 32
MAP_EXTENT_M = np.array([-120.0, 240.0, -20.0, 230.0])  # west, east, south, north
MAP_CELL_M = 2.0
CREDIT = (
    "Buildings: © OpenStreetMap contributors, Open Database License (ODbL), "
    "https://www.openstreetmap.org/copyright. Channels simulated with Sionna RT."
)


def munich_scene() -> Any:
    """Load central Munich, with the base station as its one transmitter."""
    from sionna import rt

    scene = rt.load_scene(rt.scene.munich)
    scene.frequency = CARRIER_HZ
    elements = {"horizontal_spacing": 0.5, "pattern": "iso", "polarization": "V"}
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=BS_ANTENNAS, **elements)
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=UT_ANTENNAS, **elements)
    facing = [float(np.radians(BS_AZIMUTH_DEG)), 0.0, 0.0]
    scene.add(rt.Transmitter("bs", position=BS_POSITION_M.tolist(), orientation=facing))
    return scene


def surface_height_m(scene: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Height of the roof or ground at each (x, y), found by casting a ray down from the sky."""
    import mitsuba as mi

    sky_m = 500.0
    origins = mi.Point3f(mi.Float(x.ravel()), mi.Float(y.ravel()), sky_m)
    hits = scene.mi_scene.ray_intersect(mi.Ray3f(origins, mi.Vector3f(0, 0, -1)))
    return np.maximum(sky_m - hits.t.numpy(), 0.0).reshape(x.shape)


def building_map_m(scene: Any) -> np.ndarray:
    """Building heights on a grid of shape (south to north, west to east)."""
    west, east, south, north = MAP_EXTENT_M
    x, y = np.meshgrid(
        np.arange(west + MAP_CELL_M / 2, east, MAP_CELL_M),
        np.arange(south + MAP_CELL_M / 2, north, MAP_CELL_M),
    )
    return np.round(surface_height_m(scene, x, y)).astype(np.uint8)


def outdoor_positions_m(scene: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw (count, 3) positions, uniform over the open ground of the sector."""
    positions = np.empty((0, 3))
    while len(positions) < count:
        distance = np.sqrt(rng.uniform(NEAREST_M**2, FARTHEST_M**2, count))
        azimuth = np.radians(BS_AZIMUTH_DEG + HALF_SECTOR_DEG * rng.uniform(-1, 1, count))
        x = BS_POSITION_M[0] + distance * np.cos(azimuth)
        y = BS_POSITION_M[1] + distance * np.sin(azimuth)
        outdoors = surface_height_m(scene, x, y) < 0.1
        drawn = np.column_stack([x, y, np.full(count, USER_HEIGHT_M)])
        positions = np.vstack([positions, drawn[outdoors]])
    return positions[:count]


def trace_users(scene: Any, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Trace one batch of new users, and return the arrays of those that a path reaches."""
    from sionna import rt

    positions = outdoor_positions_m(scene, USERS_PER_TRACE, rng)
    for name in list(scene.receivers):
        scene.remove(name)
    for user, position in enumerate(positions):
        facing = [rng.uniform(-np.pi, np.pi), 0.0, 0.0]
        scene.add(rt.Receiver(f"user-{user}", position=position.tolist(), orientation=facing))

    paths = rt.PathSolver()(
        scene, max_depth=MAX_REFLECTIONS, samples_per_src=RAYS, refraction=False
    )
    gains, _ = paths.cir(normalize_delays=False, reverse_direction=True, out_type="numpy")
    gains = gains[0, ..., 0].transpose(1, 3, 0, 2)  # (user, path, bs, ut)
    valid = paths.valid.numpy()[:, 0]  # (user, path)
    direct = valid & ~paths.interactions.numpy()[:, :, 0].any(axis=0)
    check_direct_paths(gains[direct], positions[direct.nonzero()[0]])

    batch = {
        "H": gains.sum(axis=1).astype(np.complex64),
        "user_positions_m": positions,
        "line_of_sight": direct.any(axis=1),
        "path_count": valid.sum(axis=1),
    }
    return {name: values[valid.any(axis=1)] for name, values in batch.items()}


def check_direct_paths(gains: np.ndarray, positions_m: np.ndarray) -> None:
    """Check line-of-sight gains (paths, bs, ut) against Friis and the lens's sign convention."""
    offsets = positions_m - BS_POSITION_M
    distance = np.linalg.norm(offsets, axis=1)
    friis = 299_792_458 / CARRIER_HZ / (4 * np.pi * distance)
    np.testing.assert_allclose(np.abs(gains) / friis[:, None, None], 1, rtol=1e-3)

    # The lens expects the phase to fall by π sin ψ from one antenna to the next.
    azimuth = np.radians(BS_AZIMUTH_DEG)
    sin_psi = offsets @ [np.sin(azimuth), -np.cos(azimuth), 0.0] / distance
    step = gains[:, 1, 0] / gains[:, 0, 0]
    np.testing.assert_allclose(step, np.exp(-1j * np.pi * sin_psi), atol=1e-3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("--users", type=int, default=320, help="users to keep (default 320)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the users' positions")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    args = parser.parse_args()
    if args.users < 1:
        parser.error("--users must be at least 1")
    if not args.output.parent.is_dir():
        parser.error(f"the folder {args.output.parent} does not exist")
    if args.output.exists() and not args.force:
        parser.error(f"{args.output} exists; pass --force to replace it")

    scene, rng = munich_scene(), np.random.default_rng(args.seed)
    batches, reached = [], 0
    while reached < args.users:
        batches.append(trace_users(scene, rng))
        reached += len(batches[-1]["H"])
        print(f"{reached} of {len(batches) * USERS_PER_TRACE} users reached", flush=True)

    arrays: dict[str, Any] = {
        name: np.concatenate([batch[name] for batch in batches])[: args.users]
        for name in batches[0]
    }
    arrays |= {
        "bs_position_m": BS_POSITION_M,
        "bs_azimuth_deg": BS_AZIMUTH_DEG,
        "building_height_m": building_map_m(scene),
        "map_extent_m": MAP_EXTENT_M,
        "credit": CREDIT,
    }
    with args.output.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


if __name__ == "__main__":
    main()
