package dev.sq.internal.pipeline;

import dev.sq.client.TopicPartition;
import dev.sq.proto.v1.PartitionInfo;

/**
 * Finds the input that a dead letter stands for.
 *
 * <p>Anyone who may write to the dead-letter topic can make up a letter, and a worker may read every topic. So a letter
 * is believed only about the pipeline's own input, and makes the worker read there only a message whose time it knows.
 */
record Replay(Topics topics, String from) {
    Input originalOf(DeadLetter letter) throws Rejected {
        Input claimed = letter.input();
        if (!claimed.topic().equals(from)) {
            throw new Rejected("refused: its origin is " + claimed.topic() + ", and the pipeline reads only " + from);
        } else if (!letter.lacksOriginal()) {
            return claimed;
        }
        TopicPartition origin = new TopicPartition(from, claimed.partition());
        if (topics.find(from)
                .filter(topic -> origin.partition() < topic.getPartitions())
                .isEmpty()) {
            throw notKept(claimed);
        }
        PartitionInfo kept = topics.describe(origin);
        if (claimed.offset() < kept.getEarliestOffset() || claimed.offset() >= kept.getLatestOffset()) {
            throw notKept(claimed);
        }
        try (Topics.Reader reader = topics.read(origin, Topics.ANY_ID, claimed.offset())) {
            if (!reader.hasMessageBefore(claimed.offset() + 1)) {
                throw notKept(claimed);
            }
            Input original = reader.next();
            if (original.message().getTimestampMs() != claimed.message().getTimestampMs()) {
                throw new Rejected("refused: the message at its origin is another one, with another timestamp");
            }
            return original;
        }
    }

    private static Rejected notKept(Input claimed) {
        return new Rejected("the original is no longer kept: " + claimed.topic() + " has no offset " + claimed.offset()
                + " in partition " + claimed.partition());
    }
}
