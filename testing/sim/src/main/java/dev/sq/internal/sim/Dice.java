package dev.sq.internal.sim;

import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;

/**
 * Draws that stand apart from the world's. How many the product makes changes with its code, and the faults that a seed
 * stands for should not change with that.
 */
record Dice(SplittableRandom random) {
    Dice split() {
        return new Dice(random.split());
    }

    boolean chance(double probability) {
        return random.nextDouble() < probability;
    }

    Duration millis(long min, long max) {
        return Duration.ofMillis(random.nextLong(min, max + 1));
    }

    <T> T pick(List<T> choices) {
        // One draw, however many choices there are.
        return choices.get((int) (random.nextDouble() * choices.size()));
    }
}
