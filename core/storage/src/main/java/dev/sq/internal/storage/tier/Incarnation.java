package dev.sq.internal.storage.tier;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.storage.segment.DataLossException;
import java.io.IOException;
import java.util.Set;

/**
 * One of the topics that have had a name. They all ship under the same keys, so only the id in an object tells whose it
 * is. A lower id does not mean a deleted topic: a restore may have left one out, and then its objects are its only copy.
 *
 * @param deletedIds the topics of this name that the cluster's metadata records as deleted
 */
public record Incarnation(long id, Set<Long> deletedIds) {
    /** Whose an object is. */
    enum Owner {
        THIS_TOPIC,
        DELETED_TOPIC,
        OTHER_TOPIC,
        /** The object's index is damaged. */
        UNKNOWN,
        /** There is no such object. */
        NONE
    }

    /** A key is taken by an object that must stay, although this topic cannot use it. */
    static final class ForeignObject extends IOException {
        ForeignObject(ObjectKey key) {
            super(
                    ("the object %s belongs to another topic named %s, and may be its only copy. To bring that topic back,"
                                    + " delete this one and run sq topic restore %<s; to give it up, move its objects away")
                            .formatted(key, key.topic()));
        }
    }

    Owner ownerOf(ObjectIndex index) {
        if (index.topic().id() == id) {
            return Owner.THIS_TOPIC;
        }
        return deletedIds.contains(index.topic().id()) ? Owner.DELETED_TOPIC : Owner.OTHER_TOPIC;
    }

    /** Blocks. */
    Owner ownerOf(ObjectStore store, ObjectKey key) throws IOException {
        try {
            return ownerOf(ObjectIndex.read(store, key));
        } catch (DataLossException unreadable) {
            return ObjectIndex.isMissing(unreadable) ? Owner.NONE : Owner.UNKNOWN;
        }
    }

    /** Reads the index of an object, which must be this topic's. Blocks. */
    ObjectIndex readOwn(ObjectStore store, ObjectKey key) throws IOException {
        ObjectIndex index = ObjectIndex.read(store, key);
        if (ownerOf(index) != Owner.THIS_TOPIC) {
            throw new ForeignObject(key);
        }
        return index;
    }
}
