package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Deletes, of the objects that a listing has found expired or deleted, those that really are this topic's. Blocking code,
 * for one job at a time.
 */
final class ObjectDeletion {
    private final ObjectStore store;
    private final Incarnation topic;
    private final List<ObjectKey> unreadable = new ArrayList<>();
    private boolean sawOtherTopic;

    ObjectDeletion(ObjectStore store, Incarnation topic) {
        this.store = store;
        this.topic = topic;
    }

    /** Deletes an object if it says that it belongs to the topic, or to one that is known to be deleted. */
    void deleteIfOwned(ObjectKey key) throws IOException {
        switch (topic.ownerOf(store, key)) {
            case THIS_TOPIC, DELETED_TOPIC -> store.delete(key.toString());
            case OTHER_TOPIC -> sawOtherTopic = true;
            case UNKNOWN -> unreadable.add(key);
            case NONE -> {}
        }
    }

    /** The objects that were too damaged to name their topic, unless another topic has objects among them. */
    List<ObjectKey> presumedOwned() {
        return sawOtherTopic ? List.of() : List.copyOf(unreadable);
    }
}
