"""Why each piece of work sits where it does, and what another machine would cost."""
