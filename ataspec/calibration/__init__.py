"""From scored responses to item parameters, by marginal maximum likelihood."""
