import numpy as np

from fcTEP.lab.random_duties import DUTY_FEATURES
from fcTEP.lab.random_studies import FEATURES, random_study

_SHAPES = [name for name in FEATURES if name not in ("iec60909", "dc", "rules")]


def duty_study(seed, *always, others=3, years=1):
    """Two duties or measures by the seed, and a few awkward features."""
    rng = np.random.default_rng(seed)
    features = {*always, DUTY_FEATURES[seed % 5], *rng.choice(DUTY_FEATURES, 1), *rng.choice(_SHAPES, others)}
    years = max(years, 2 * ("changing-sources" in features))
    return random_study(
        seed, years=years, max_r_over_x=rng.choice([0.3, 3]), features=set(map(str, features))
    )
