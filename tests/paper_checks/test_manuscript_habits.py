"""Habits of real writing. The right values are the textbook ones for batch means and kernels."""

import pytest

import tavc

KERNEL = r"""
Let $\Gamma_j = \mathrm{Cov}(y_t, y_{t-j})$, $\Omega = \sum_{j=-\infty}^\infty \Gamma_j$ and
$\hat\Gamma_j = \frac1T\sum_{t=|j|+1}^T (y_t-\bar y)(y_{t-|j|}-\bar y)$. Put
$$\hat\Omega = \sum_{|j|<T} k(j/S) \hat\Gamma_j.$$
Let $\alpha(q) = \left(\sum_{j=-\infty}^\infty |j|^q\Gamma_j / \Omega\right)^2$.

"""
BATCHES = r"""
The asymptotic variance $\sigma^2$ is estimated from $n = ab$ draws by
$$\hat\sigma^2_{BM} = \frac{b}{a-1}\sum_{j=1}^{a} (Y_j-\bar X_n)^2.$$

"""
BOTH = (
    BATCHES
    + r"""
$$\hat\sigma^2_{OBM}
= \frac{nb}{(n-b)(n-b+1)}\sum_{j=0}^{n-b}(\frac1b\sum_{i=1}^b X_{j+i}-\bar X_n)^2.$$
Let $\hat\sigma_n^2$ be either the BM or the OBM estimator.

"""
)
SHARE = KERNEL.replace("k(j/S)", r"\kappa(j/\lfloor bT\rfloor)")
FUNCTION = BATCHES.replace("{b}{a-1}", "{b(n)}{a(n)-1}").replace("^{a}", "^{a(n)}")
LUGSAIL = BATCHES.replace("_{BM}", "_b") + (
    r"Put $V = (\hat\sigma^2_b - c_n \hat\sigma^2_{b/r})/(1 - c_n)$ and "
    r"$\Gamma = -2\sum_{s=1}^\infty s\,\mathrm{Cov}(X_0, X_s)$. "
    r"If $b^2/n \to 0$, "
)
SETS = r"""
The asymptotic variance $\sigma^2$ is estimated with $\bar Y_j(b) = \frac1b\sum_{t\in B_j} Y_t$ by
$$V = \frac{b}{T-b+1}\sum_{j=0}^{T-b}(\bar Y_j(b) - \bar Y_T)^2.$$

"""
COUNT = SETS.replace("T-b+1", "N").replace("T-b", "N-1")
FIT = r"For Bartlett's kernel $S^* = 1.1447(\hat a T)^{1/3}$, with $\hat a = %s$ from an AR(1) fit."
EITHER = (
    r"As $a, b \to \infty$, $\frac{n}{b}\mathrm{Var}(\hat\sigma_n^2) = c\sigma^4 + o(1)$, "
    "where $c = %s$ for BM and $c = %s$ for OBM."
)
TABLE = "| Kernel | $S^*$ |\n|---|---|\n| %s | $1.1447(\\alpha(1)T)^{1/3}$ |\n"
VARIANCE = r"For Bartlett's kernel, $\mathrm{Var}(\hat\Omega) = %s\Omega^2 + o(b)$."


@pytest.fixture
def check(tmp_path):
    def check(text):
        (tmp_path / "draft.md").write_text(text, encoding="utf-8")
        return tavc.check(tmp_path / "draft.md")

    return check


def verdicts(report):
    return [x.outcome.verdict for x in report.results] + ["skipped"] * len(report.skipped)


@pytest.mark.parametrize(
    ("opening", "claim", "verdict"),
    [
        (KERNEL, r"For Bartlett's kernel $\mathrm{Bias}(\hat\Omega) = O(1/S)$.", "conditional"),
        (KERNEL, r"For Bartlett's kernel $\mathrm{Bias}(\hat\Omega) = O(1/S^2)$.", "erratum"),
        (KERNEL, r"Then $\frac{T}{S}\mathrm{Var}(\hat\Omega) \to 2\Omega^2\int k^2$.", "confirmed"),
        (KERNEL, r"Then $\frac{T}{S}\mathrm{Var}(\hat\Omega) \to \Omega^2\int k^2$.", "erratum"),
        (KERNEL, FIT % r"4\hat\rho^2/(1-\hat\rho^2)^2", "confirmed"),
        (KERNEL, FIT % r"4\hat\rho^2/(1-\hat\rho)^4", "erratum"),
        (KERNEL, FIT.replace("an AR(1)", "a") % r"4\hat\rho^2/(1-\hat\rho)^4", "skipped"),
        (KERNEL, r"Bartlett: $S^* = 1.1447(\hat\alpha(1)T)^{1/3}$.", "confirmed"),
        (KERNEL, r"Bartlett: $S^* = 2(\hat\alpha(1)T)^{1/3}$.", "skipped"),
        (KERNEL, r"QS: $S^* = 1.3221(\alpha(2)T)^{1/5}$.", "confirmed"),
        (KERNEL, TABLE % "Bartlett", "confirmed"),
        (KERNEL, TABLE % "Ours", "skipped"),
        (SHARE, VARIANCE % r"\frac43 b", "confirmed"),
        (SHARE, VARIANCE % r"\frac23 b", "erratum"),
        (
            FUNCTION,
            r"Then $\mathrm{Var}(\hat\sigma^2_{BM}) \sim 2\sigma^4 b(n)/(n-b(n))$.",
            "confirmed",
        ),
        (BATCHES, r"Then $\mathrm{Var}(\hat\sigma^2_{BM}) \approx 3\sigma^4/a$.", "erratum"),
        (BATCHES, r"So $E[\hat\sigma^2_{BM}] \approx \sigma^2 E[\chi^2(a-1)]/(a-1)$.", "confirmed"),
        (BATCHES, r"The variance of $\hat\sigma^2_{BM}$ is about $2\sigma^4/a$.", "confirmed"),
        (BATCHES, r"The variance of $\hat\sigma^2_{BM}$ is about $3\sigma^4/a$.", "skipped"),
        (BATCHES, r"The variance of the mean is about $\sigma^2/n$.", "skipped"),
        (BATCHES, "Its bias is of order $1/b$.", "confirmed"),
        (BATCHES, "Its bias is of order $1/b^2$.", "skipped"),
        (BATCHES, r"The optimal batch size is $b \propto n^{1/3}$.", "confirmed"),
        (BATCHES, r"The optimal batch size grows like $n^{1/3}$.", "confirmed"),
        (BATCHES, r"The optimal batch size is $b \propto n^{1/2}$.", "skipped"),
        (LUGSAIL, r"$\mathrm{Bias}(V) = \frac{1-rc_n}{1-c_n}\Gamma/b + o(1/b)$.", "confirmed"),
        (SETS, r"Then $\mathrm{Var}(V) \approx \frac43\sigma^4 b/T$.", "confirmed"),
        (BATCHES, r"Then $\mathrm{Var}(b) \approx 2\sigma^4 b/n$.", "confirmed"),
        (COUNT, r"With $N = T-b+1$, $\mathrm{Var}(V) \approx \frac43\sigma^4 b/T$.", "confirmed"),
        (COUNT, r"Then $\mathrm{Var}(V) \approx \frac43\sigma^4 b/T$.", "skipped"),
        (BATCHES, r"$a\mathrm{Var} \to c\sigma^4$, with $c = 2$ here and $c = 1$ else.", "skipped"),
        (BOTH, EITHER % (2, "4/3"), "confirmed"),
        (BOTH, EITHER % ("4/3", 2), "skipped"),
    ],
    ids=lambda x: x[-60:].strip() if not x.endswith("\n\n") else "",
)
def test_a_habit(check, opening, claim, verdict):
    assert verdicts(check(opening + claim)) == [verdict]


@pytest.mark.parametrize(
    ("opening", "claim", "wanted"),
    [
        (BATCHES, r"$\mathrm{MSE} \approx C/b^2 + Db/n$", r"C = \gamma_{1}^{2}, D = 2 \sigma^{4}"),
        (KERNEL, r"Bartlett: $S^* = 1.1447(\beta(1)T)^{1/3}$", r"\beta(1) = \frac{\gamma_{1}^{2}}"),
        (BATCHES, r"$\mathrm{Bias}(\hat\sigma^2_{BM}) = C/b^2 + o(1/b^2)$", ""),
    ],
    ids=["two constants", "a bandwidth", "none will do"],
)
def test_a_skip_gives_the_value_that_an_undefined_constant_needs(check, opening, claim, wanted):
    (skip,) = check(opening + claim).skipped
    found = skip.reason.partition("It holds with ")[2]
    assert found.startswith(wanted) if wanted else not found


def test_a_repeated_definition_does_not_confirm_itself(check):
    assert not verdicts(check(KERNEL + r"Put $c = -\Omega$. Recall that $c = -\Omega$."))


GAMMA = BATCHES + r"Let $\Gamma = -2\sum_{s=1}^\infty s\,\mathrm{Cov}(X_0, X_s)$. "
V = BATCHES.replace(r"\hat\sigma^2_{BM}", "V")
MOVING = GAMMA + r"Take $X_{i+1} = \theta e_i + e_{i+1}$, where the $e_i$ are i.i.d. %s. "
LIMIT = r"So $\sigma^2 = \lim_{n\to\infty}[(1+\theta)^2 - 2\theta/n] = %s$."
CASES = r"""
Let $\Gamma(j) = E v_t v_{t-j}$, $J = \sum_{j=-\infty}^\infty \Gamma(j)$ and
$$\hat J = \sum_{j=-S}^{S} (1 - |j|/S) \hat\Gamma(j), \quad \hat\Gamma(j) = \begin{cases}
\frac1T\sum_{t=j+1}^T v_t v_{t-j} & j \ge 0 \\ %s & j < 0 \end{cases}.$$
Then $\lim_{T\to\infty} \frac{T}{S}\mathrm{Var}(\hat J) = \frac43 J^2$.
"""
SPECTRUM = r"""
Let $\gamma(h)$ be the autocovariance of $%s_t$, $f = \frac1{2\pi}\sum_{h=-\infty}^\infty\gamma(h)$,
$c(h) = \frac1n\sum_{t=1}^{n-|h|}(x_t-\bar x)(x_{t+|h|}-\bar x)$ and
$$\hat f = \frac1{2\pi}\sum_{|h|\le M}(1-|h|/M)c(h).$$
Then $\mathrm{Var}(\hat f) \approx %s f^2 M/n$.
"""
ANGLES = V + (
    r"The autocorrelation function $C(t) = \langle X_s X_{s+t}\rangle - \langle X\rangle^2$ "
    r"gives $s = \sum_{t=-\infty}^\infty C(t)$. So $\langle V\rangle \to %s$."
)
AREA = r"""
With the variance parameter $\sigma^2$, put
$T_n(t) = \lfloor nt\rfloor(\bar X_n - \bar X_{\lfloor nt\rfloor})/(\sigma\sqrt n)$ and
$$A = \left[\frac1n\sum_{j=1}^n \sqrt{12}\sigma T_n(j/n)\right]^2.$$
Then $\mathrm{Var}[A] \to 2\sigma^4$.
"""
ENTRY = GAMMA.replace(r"\sigma^2", r"\Sigma") + (
    r"Then $b_{opt,ij} = (%s\Gamma_{ij}^2 n/(\Sigma_{ii}\Sigma_{jj}+\Sigma_{ij}^2))^{1/3}$."
)
NORMAL = V + r"Then $\sqrt{a}(V - E[V]) \Rightarrow N(0, %s\sigma^4)$."
SQUARE = GAMMA + r"Then $E(\hat\sigma^2_{BM} - \sigma^2)^2 \approx \Gamma^2/b^2 %s$."
UNREAD = V + r"Let $g = \sum_{h=1}^\infty u_h$. For this chain $g = 1/(1-\rho)$."
WRITING = {
    "a zero constant": (
        GAMMA + r"In the case $\Gamma = 0$, $E[\hat\sigma^2_{BM}] = \sigma^2 + o(1/b)$.",
        "skipped skipped",
    ),
    "the mean": (V + r"Then $\mathrm{Var}(\bar X_n) \approx \sigma^2/n$.", "skipped"),
    "a constant that is not read": (UNREAD, "skipped"),
    "a value after a limit": (MOVING % "Nor(0,1)" + LIMIT % r"(1+\theta)^2", "confirmed"),
    "a wrong one": (MOVING % "Nor$(0, 2)$" + LIMIT % r"(1+\theta)^2", "erratum"),
    "a colon": (V + "Bias: $O(1/b)$", "confirmed"),
    "a choice": (V + r"The optimal choice is $b \propto n^{1/3}$.", "confirmed"),
    "an overlay": (V + r"$\mathrm{Var}(V) \approx \alert<2->{2\sigma^4/a}$", "confirmed"),
    "sd": (V + r"$\mathrm{sd}(V)/\sigma^2 \approx \sqrt{2/a}$", "confirmed"),
    "two sums": (CASES % r"\frac1T\sum_{t=1-j}^T v_{t+j} v_t", "confirmed"),
    "a transpose": (CASES % r"\hat\Gamma(-j)'", "confirmed"),
    "no mirror image": (CASES % r"\frac2T\sum_{t=1-j}^T v_{t+j} v_t", "skipped"),
    "a spectrum": (SPECTRUM % ("x", r"\frac43"), "confirmed"),
    "a wrong spectrum": (SPECTRUM % ("x", r"\frac23"), "erratum"),
    "another series": (SPECTRUM % ("e", r"\frac23"), "skipped"),
    "angles": (ANGLES % "s", "confirmed"),
    "wrong angles": (ANGLES % "2s", "erratum"),
    "partial means": (AREA, "confirmed"),
    "an entry": (ENTRY % 2, "confirmed"),
    "a wrong entry": (ENTRY % 3, "erratum"),
    "a centred law": (NORMAL % 2, "supported"),
    "a wrong law": (NORMAL % 3, "erratum"),
    "a mean square": (SQUARE % r"+ 2\sigma^4/a", "confirmed"),
    "a wrong mean square": (SQUARE % r"+ 3\sigma^4/a", "erratum"),
    "no variance": (SQUARE % "", "conditional"),
}


@pytest.mark.parametrize("kind", WRITING)
def test_a_way_of_writing(check, kind):
    text, expected = WRITING[kind]
    assert verdicts(check(text)) == expected.split()
