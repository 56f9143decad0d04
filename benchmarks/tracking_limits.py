"""How much of each disturbance, alone, the tracker takes before it fails."""

from benchmarks.tracking_setup import BASE, TASK, table
from tests.support.footage import film, judge, tracker_for
from tests.support.scenes import Scene

FRAMES = 14
MIN_SEEN, MAX_RMS, MAX_WORST = 0.99, 0.02, 0.1  # a share, mm, mm
STEPS = {
    "Tilt of the camera, degrees": ("tilt", [30, 45, 55]),
    "Barrel distortion at the image's corners": ("barrel", [0.1, 0.2, 0.3]),
    "Board's share of the image's height": ("fill", [0.4, 0.25, 0.15]),
    "Defocus, standard deviation in pixels": ("blur", [2, 3.5, 5]),
    "Noise, levels": ("noise", [12, 24, 40]),
    "Uneven light, share lost at the darkest": ("uneven", [0.7, 0.95]),
    "Drifting light, share": ("drift", [0.5, 1]),
    "Light falls to": ("jump", [0.2, 0.1, 0.05]),
    "Light rises to": ("jump", [2, 3, 5]),
    "Shadows, share of the light taken": ("shadow", [0.5, 0.7, 0.9]),
    "Glare, levels added": ("glare", [100, 170, 255]),
    "Glint, share of the rim": ("rim_glare", [0.2, 0.3, 0.4]),
    "Dust, specks": ("dust", [1000, 3000, 8000]),
    "Motion blur, mm": ("smear", [1, 1.5, 2, 2.5]),
    "JPEG quality": ("jpeg", [40, 20, 10, 5]),
}


def limits(seed):
    print(
        f"\nA level is tracked if {100 * MIN_SEEN:.0f} % of robots are seen in {FRAMES} frames, "
        f"none wrongly, to {MAX_RMS} mm rms and {MAX_WORST} mm at worst."
    )
    row = table("Disturbance", "Tracked at", "Fails at", "How")
    for name, (key, levels) in STEPS.items():
        good, bad, how = "", "", ""
        for level in levels:
            scene = Scene(TASK.rig, BASE.but(**{key: level}), seed)
            score = judge(tracker_for(TASK, scene), scene, film(TASK, scene, FRAMES, seed, 1.5))
            wrong = score.swaps + score.false
            accurate = score.rms <= MAX_RMS and score.worst <= MAX_WORST
            if score.seen < MIN_SEEN or wrong or not accurate:
                bad, how = level, f"{100 * score.seen:.0f} % seen"
                if score.errors:
                    how += f", {score.rms:.3f} mm rms, {score.worst:.2f} mm at worst"
                how += f", {wrong} wrong" * bool(wrong)
                break
            good = level
        row(name, good, bad, how)
