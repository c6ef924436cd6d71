import numpy as np
import pytest
from gradient_samples import HALVING, standard_errors_off
from support import cli, new_study

from onera_as.campaign.folder import Campaign
from onera_as.campaign.tasks import sampled_tasks
from onera_as.study.sampling import Sampling, unit_samples
from onera_as.subspace.moments import multifidelity_moment

METHODS = [
    {"method": "random"},
    {"method": "latin-hypercube", "block": 4},
    {"method": "sobol"},
    {"method": "sobol", "block": 4},
]
SIXTH_DESIGNS_END = [
    0.7287589425619064,
    0.8178508856302587,
    0.6873851478910621,
    0.28812267305501715,
]


def fills_every_stratum(points):
    strata = np.sort(np.floor(points * len(points)), axis=0)
    return (strata == np.arange(len(points))[:, None]).all()


@pytest.mark.parametrize("method", METHODS)
def test_designs_stay_when_the_campaign_grows(method):
    small, large = (unit_samples(Sampling(m1=a, m2=b, **method), 5) for a, b in ((1, 5), (7, 30)))
    assert np.array_equal(small, large[:6])
    assert len(np.unique(large)) == large.size
    assert 0 < large.min() < large.max() < 1


@pytest.mark.parametrize("method", METHODS)
def test_the_multifidelity_estimate_stays_unbiased(method):
    estimates = []
    for seed in range(400):
        x = 2 * unit_samples(Sampling(m1=3, m2=6, seed=seed, **method), 8) - 1
        low = HALVING.gradient(x, "low")
        estimates.append(multifidelity_moment(HALVING.gradient(x[:3], "high"), low[:3], low[3:]))
    assert standard_errors_off(estimates, HALVING.exact_moment) < 4


@pytest.mark.parametrize("method", ["latin-hypercube", "sobol"])
def test_each_block_is_stratified(method):
    points = unit_samples(Sampling(m1=16, m2=32, method=method, block=16), 50)
    assert all(map(fills_every_stratum, np.split(points, 3)))
    assert not fills_every_stratum(unit_samples(Sampling(m1=16), 50))


def test_scrambling_keeps_sobol_s_balance_in_two_dimensions():
    points = unit_samples(Sampling(m1=64, method="sobol", seed=3), 2)
    assert len(np.unique(np.floor(8 * points), axis=0)) == 64


@pytest.mark.parametrize(("method", "number"), list(zip(METHODS, SIXTH_DESIGNS_END, strict=True)))
def test_designs_are_the_same_in_every_release(method, number):
    """Stored runs are found by their design's number, so these figures may never change."""
    assert unit_samples(Sampling(m1=6, **method), 3)[5, 2] == number


def test_each_method_names_its_designs_apart(tmp_path):
    folders = [new_study(tmp_path / str(k), "analytic", sampling=m) for k, m in enumerate(METHODS)]
    folders.append(new_study(tmp_path / "default", "analytic"))
    names = [sampled_tasks(Campaign.open(folder).study)[0].name for folder in folders]
    assert len(set(names)) == 4
    assert names[-1] == names[0]


@pytest.mark.parametrize(
    ("sampling", "message"),
    [({"method": "latin-hypercube"}, "Add block = 10"), ({"block": 4}, "Remove it")],
)
def test_a_block_goes_with_its_method(tmp_path, sampling, message):
    outcome = cli("run", new_study(tmp_path, "analytic", sampling=sampling))
    assert (outcome.status, message in outcome.err) == (2, True)
