package dev.sq.internal.io.sim;

import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.Promise;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** An object store in memory that machines share, with outages and lost replies. */
public final class SimBucket {
    private final SimWorld world;
    private final NavigableMap<String, byte[]> objects = new TreeMap<>();
    private final Map<Long, String> unfinished = new TreeMap<>();
    private BiConsumer<String, byte[]> beforeLoss = (_, _) -> {};
    private boolean down;
    private boolean refusesCleanUp;
    private double lostReplyChance;
    private Duration longestDelay = Duration.ZERO;
    private long uploads;
    private long bytesRead;

    public SimBucket(SimWorld world) {
        this.world = world;
    }

    /** While down, every request fails without effect. */
    public void setDown(boolean down) {
        this.down = down;
    }

    /** Makes requests fail after they have had their effect. */
    public void loseReplies(double chance) {
        lostReplyChance = chance;
    }

    /** Refuses to abandon uploads, as a store does whose credentials lack that right. */
    public void refuseCleanUp() {
        refusesCleanUp = true;
    }

    /** Makes the jobs of a machine from {@link #slowed} wait up to this long. */
    public void delayUpTo(Duration longest) {
        longestDelay = longest;
    }

    /**
     * Tells {@code listener} of each object that is about to be deleted, or that an upload meets under its key. This store
     * keeps such an object, but not every store does.
     */
    public void beforeLoss(BiConsumer<String, byte[]> listener) {
        beforeLoss = listener;
    }

    private void announceLoss(String key) {
        byte[] object = objects.get(key);
        if (object != null) {
            beforeLoss.accept(key, object);
        }
    }

    /** The objects, for a test to look at or damage. */
    public NavigableMap<String, byte[]> objects() {
        return objects;
    }

    public int unfinishedUploads() {
        return unfinished.size();
    }

    public long bytesRead() {
        return bytesRead;
    }

    /** Returns {@code io} with its uploads and downloads subject to this bucket's delays. */
    public Io slowed(Io io) {
        Jobs delayed = new Jobs() {
            @Override
            public <T> Promise<T> call(Job<T> job) {
                return io.loop()
                        .sleep(world.between(Duration.ZERO, longestDelay))
                        .then(_ -> io.uploads().call(job));
            }
        };
        return new Io(
                io.loop(),
                io.consensusLoop(),
                io.clock(),
                io.random(),
                io.files(),
                io.commits(),
                io.writes(),
                io.reads(),
                delayed,
                delayed);
    }

    /** Returns the store as {@code machine} reaches it. Each change counts as one of its steps of I/O. */
    public ObjectStore from(SimMachine machine) {
        return new Connection(machine);
    }

    private final class Connection implements ObjectStore {
        private final SimMachine machine;

        Connection(SimMachine machine) {
            this.machine = machine;
        }

        @Override
        public Upload create(String key) throws IOException {
            long id = uploads++;
            change(() -> unfinished.put(id, key));
            ByteArrayOutputStream content = new ByteArrayOutputStream();
            return new Upload() {
                @Override
                public void write(ByteBuffer bytes) throws IOException {
                    byte[] copy = new byte[bytes.remaining()];
                    bytes.get(bytes.position(), copy);
                    change(() -> content.writeBytes(copy));
                }

                @Override
                public void complete() throws IOException {
                    if (!unfinished.containsKey(id)) {
                        throw new IOException("the upload of " + key + " was abandoned");
                    }
                    change(() -> {
                        announceLoss(key);
                        objects.putIfAbsent(unfinished.remove(id), content.toByteArray());
                    });
                }

                @Override
                public void close() throws IOException {
                    if (unfinished.containsKey(id)) {
                        change(() -> unfinished.remove(id));
                    }
                }
            };
        }

        @Override
        public OptionalLong size(String key) throws IOException {
            reach();
            byte[] object = objects.get(key);
            return object == null ? OptionalLong.empty() : OptionalLong.of(object.length);
        }

        @Override
        public ByteBuffer read(String key, long position, int length) throws IOException {
            reach();
            byte[] object = objects.get(key);
            if (object == null) {
                throw new NoSuchFileException(key);
            }
            byte[] range = Arrays.copyOfRange(
                    object, (int) Math.min(position, object.length), (int) Math.min(position + length, object.length));
            bytesRead += range.length;
            return ByteBuffer.wrap(range);
        }

        @Override
        public void list(String prefix, Consumer<String> keys) throws IOException {
            reach();
            List.copyOf(objects.subMap(prefix, prefix + Character.MAX_VALUE).keySet())
                    .forEach(keys);
        }

        @Override
        public void delete(String key) throws IOException {
            change(() -> {
                announceLoss(key);
                objects.remove(key);
            });
        }

        @Override
        public void abandonUploads(String prefix) throws IOException {
            if (refusesCleanUp) {
                throw new Refused("the credentials may not list uploads", null);
            }
            change(() -> unfinished.values().removeIf(key -> key.startsWith(prefix)));
        }

        @Override
        public void close() {}

        private void reach() throws IOException {
            machine.checkMayBlock();
            if (down) {
                throw new IOException("the object store is down");
            }
        }

        private void change(Runnable effect) throws IOException {
            machine.step();
            reach();
            effect.run();
            if (world.chance(lostReplyChance)) {
                throw new IOException("the object store's reply was lost");
            }
        }
    }
}
