package dev.sq.internal.protocol;

/**
 * Which record kinds and formats a cluster may write. It commits a level once every node runs at it, and never goes back.
 *
 * @param number from 1; a later version of SQ may name one above {@link #HIGHEST}
 */
public record FeatureLevel(int number) implements Comparable<FeatureLevel> {
    /** What SQ 0.1.0 reads. */
    public static final FeatureLevel ONE = new FeatureLevel(1);

    /** Adds segment format 2, among others. */
    public static final FeatureLevel TWO = new FeatureLevel(2);

    /** The highest level that this version knows. */
    public static final FeatureLevel HIGHEST = TWO;

    public FeatureLevel {
        if (number < 1) {
            throw new IllegalArgumentException("feature levels begin at 1");
        }
    }

    /** Reads a field of a message. SQ 0.1.0 sets none, which means level 1. */
    public static FeatureLevel ofField(int field) {
        return new FeatureLevel(Math.max(1, field));
    }

    /** The value for a stored field, which level 1 leaves out so that its bytes are those of SQ 0.1.0. */
    public int storedField() {
        return number == 1 ? 0 : number;
    }

    public boolean isAtLeast(FeatureLevel other) {
        return number >= other.number;
    }

    /** Tells a user why {@code feature} is refused by a cluster at this level, and what to do. */
    public String explainLackOf(FeatureLevel needed, String feature) {
        return feature + " needs feature level " + needed + ", and the cluster is at level " + this
                + "; upgrade every node, and start each without SQ_FEATURE_LEVEL";
    }

    @Override
    public int compareTo(FeatureLevel other) {
        return Integer.compare(number, other.number);
    }

    @Override
    public String toString() {
        return Integer.toString(number);
    }
}
