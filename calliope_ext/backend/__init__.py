"""All that touches Calliope's private objects or another solver."""
