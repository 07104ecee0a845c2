"""`tavc verify`."""

from typing import Any

import click

from tavc.cli.output import json_option, print_json, warn


@click.command()
@click.argument("spec", required=False)
@click.option("--bias", metavar="F", help="A formula for E[V] - sigma^2.")
@click.option("--variance", metavar="F", help="A formula for the limit of Var[V] as m grows.")
@click.option("--expectation", metavar="F", help="A formula for E[V].")
@click.option("--mse", metavar="F", help="A formula for the mean squared error.")
@click.option("--covariance", metavar="F", help="A formula for Cov[V, W]; it needs --other.")
@click.option("--best-size", metavar="F", help="A formula in n for the batch size of least MSE.")
@click.option("--least-mse", metavar="F", help="A formula in n for the MSE at that size.")
@click.option("--law", metavar="F", help="The limit of V: a scaled chi-squared, or a constant.")
@click.option("--constant", metavar="F", help="A formula for sigma^2 or the like, with no SPEC.")
@click.option("--other", metavar="SPEC", help="A second estimator, which a left side calls W.")
@click.option("--process", help='The process that the formula is for, such as "ar1(phi)".')
@click.option(
    "--notation", multiple=True, metavar="'X = Y, ...'", help="What your own symbols stand for."
)
@json_option
def verify(spec: str | None, as_json: bool, **options: Any) -> None:
    """Hold a formula from a draft against the derived one.

    F is plain text or LaTeX, with or without a left side. Its O-terms, limit or ~ set how far it
    is compared. Put LaTeX in single quotes. The exit code is 1 if the formula is wrong or cannot
    be shown to be right.

    \b
    Examples:
      tavc verify nbm --bias '-\\frac{\\gamma_1(b+1)}{mb} + O(1/m^2)'
      tavc verify obm --variance '4 sigma^4/(3b) + O(1/b^2)'
      tavc verify nbm --variance '\\lim_{m\\to\\infty} (b-1) Var[V] = 2\\sigma^4'
      tavc verify nbm --variance '2\\sigma^4/(k-1)' --notation 'k = b'
      tavc verify obm --best-size '(3 gamma_1^2 n/(2 sigma^4))^(1/3)'
      tavc verify --constant '(1 + phi)/(1 - phi)' --process 'ar1(phi)'
    """
    from paper_checks.judge.verify import verify as verified
    from paper_checks.verdicts.outcome import InternalError
    from paper_checks.verdicts.printing import outcome_json

    try:
        result = verified(spec, **options)
    except InternalError as error:
        warn(str(error), "error")
        raise click.exceptions.Exit(1) from None
    if as_json:
        fields = outcome_json(result)
        del fields["cells"]
        print_json({"subject": result.subject, "compared": result.compared, **fields})
    else:
        click.echo(repr(result))
    if not result:
        raise click.exceptions.Exit(1)
