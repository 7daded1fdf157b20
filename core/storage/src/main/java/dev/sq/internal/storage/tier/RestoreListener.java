package dev.sq.internal.storage.tier;

import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.SegmentFormat;
import java.util.SortedSet;

/** Hears what an operator must know of a restore. */
public interface RestoreListener {
    /** Says what is being worked on. */
    void progress(String step);

    /** Messages that should have been there are missing or damaged. */
    void problem(String problem);

    /** Nothing is lost, but something is left for the operator to decide. */
    void note(String note);

    /** Some of what is restored can be read only at this feature level, or a higher one. */
    default void needs(FeatureLevel level) {}

    default void found(TopicObjects objects) {
        needs(objects.highestFormat() == SegmentFormat.V1 ? FeatureLevel.ONE : FeatureLevel.TWO);
    }

    default void progress(String topic, SortedSet<String> all) {
        progress("restoring " + topic + ", topic " + (all.headSet(topic).size() + 1) + " of " + all.size());
    }

    default void restored(PartitionRestore.Result partition) {
        partition.problems().forEach(this::problem);
        partition.notes().forEach(this::note);
    }
}
