"""The search for a concrete state at which a claim is false. Nothing here uses a proof rule."""
