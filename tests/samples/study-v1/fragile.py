def fragile(parent, rng, instance):
    """Reverses its parent, but fails with seed 2 on the instance named hopeless."""
    if instance.name == "hopeless" and rng.bit_generator.seed_seq.entropy == 2:
        raise ZeroDivisionError("on purpose")
    return parent[::-1]
