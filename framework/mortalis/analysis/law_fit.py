"""What a fit returns."""


class LawFit:
    """A fitted law."""
