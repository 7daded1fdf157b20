export const BIG_CENTS = 10_000;

fn euros(cents) { cents / 100.0 }
