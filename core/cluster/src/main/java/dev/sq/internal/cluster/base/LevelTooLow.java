package dev.sq.internal.cluster.base;

import dev.sq.internal.protocol.FeatureLevel;

/** Says why a node that runs below its cluster's feature level cannot take part. */
public final class LevelTooLow {
    private LevelTooLow() {}

    /** For the node itself, which knows whether it is held down or too old. */
    public static String ofThisNode(FeatureLevel own, FeatureLevel cluster) {
        return FeatureLevel.HIGHEST.isAtLeast(cluster)
                ? "the cluster is at feature level %s and cannot go back, but SQ_FEATURE_LEVEL holds this node at %s; start it without that setting"
                        .formatted(cluster, own)
                : "the cluster is at feature level %s, but this version of SQ knows only up to %s; upgrade this node"
                        .formatted(cluster, FeatureLevel.HIGHEST);
    }

    /** For a member to tell another node, which may be too old to know what a level is. */
    public static String ofOtherNode(String nodeId, FeatureLevel its, FeatureLevel cluster) {
        return "the cluster is at feature level %s, but %s runs at level %s; upgrade that node, and start it without SQ_FEATURE_LEVEL"
                .formatted(cluster, nodeId, its);
    }
}
