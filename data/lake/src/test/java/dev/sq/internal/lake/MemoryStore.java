package dev.sq.internal.lake;

import dev.sq.internal.lake.store.Store;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URL;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.iceberg.util.ByteBuffers;
import org.jspecify.annotations.Nullable;

/** An object store in memory. It lists keys in the order of their writing, which random names do not disturb. */
public final class MemoryStore {
    public static final String URL = "memory://store";

    private final Map<String, byte[]> objects = new LinkedHashMap<>();
    private final Set<Object> uploads = new HashSet<>();

    /** As when a disk has only its reserve left. */
    private volatile boolean isFull;

    public void setFull(boolean full) {
        isFull = full;
    }

    public synchronized Map<String, byte[]> objects() {
        return new LinkedHashMap<>(objects);
    }

    public List<String> keys(String part) {
        return objects().keySet().stream().filter(key -> key.contains(part)).toList();
    }

    public synchronized void overwrite(String key, byte[] bytes) {
        objects.put(key, bytes);
    }

    public synchronized void remove(String key) {
        objects.remove(key);
    }

    public MemoryStore copy() {
        MemoryStore copy = new MemoryStore();
        copy.objects.putAll(objects());
        return copy;
    }

    public Store client(Faults faults) {
        return new Client(faults, false);
    }

    private synchronized byte @Nullable [] find(String key) {
        return objects.get(key);
    }

    private final class Client implements Store {
        private final Faults faults;
        private final boolean isUrgent;

        Client(Faults faults, boolean isUrgent) {
            this.faults = faults;
            this.isUrgent = isUrgent;
        }

        @Override
        public String url() {
            return URL;
        }

        @Override
        public Optional<Path> folder() {
            return Optional.empty();
        }

        @Override
        public int concurrency() {
            return 1;
        }

        @Override
        public Store urgent() {
            return new Client(faults, true);
        }

        @Override
        public Upload create(String key) throws IOException {
            if (isFull && !isUrgent) {
                throw new IOException("the disk is full");
            }
            ByteArrayOutputStream written = new ByteArrayOutputStream();
            synchronized (MemoryStore.this) {
                uploads.add(written);
            }
            return new Upload() {
                @Override
                public void write(ByteBuffer bytes) {
                    written.writeBytes(ByteBuffers.toByteArray(bytes));
                }

                @Override
                public void complete() throws IOException {
                    faults.around(Faults.Call.PUT, key, () -> {
                        synchronized (MemoryStore.this) {
                            if (!uploads.contains(written)) {
                                throw new IOException("the upload was abandoned");
                            }
                            objects.putIfAbsent(key, written.toByteArray());
                        }
                    });
                }

                @Override
                public void close() {
                    synchronized (MemoryStore.this) {
                        uploads.remove(written);
                    }
                }
            };
        }

        @Override
        public OptionalLong size(String key) throws IOException {
            faults.around(Faults.Call.READ, key, () -> {});
            byte[] bytes = find(key);
            return bytes == null ? OptionalLong.empty() : OptionalLong.of(bytes.length);
        }

        @Override
        public ByteBuffer read(String key, long position, int length) throws IOException {
            faults.around(Faults.Call.READ, key, () -> {});
            byte[] bytes = find(key);
            if (bytes == null) {
                throw new NoSuchFileException(key);
            }
            int start = (int) Math.min(position, bytes.length);
            return ByteBuffer.wrap(bytes, start, Math.min(length, bytes.length - start))
                    .slice();
        }

        /** A listing whose answer is lost has given its first half. */
        @Override
        public void list(String prefix, Consumer<String> keys) throws IOException {
            List<String> rest = new ArrayList<>();
            faults.around(Faults.Call.LIST, prefix, () -> {
                List<String> all = objects().keySet().stream()
                        .filter(key -> key.startsWith(prefix))
                        .toList();
                all.subList(0, all.size() / 2).forEach(keys);
                rest.addAll(all.subList(all.size() / 2, all.size()));
            });
            rest.forEach(keys);
        }

        @Override
        public void delete(String key) throws IOException {
            faults.around(Faults.Call.DELETE, key, () -> remove(key));
        }

        @Override
        public void abandonUploads(String prefix) throws IOException {
            faults.around(Faults.Call.LIST, prefix, () -> {
                synchronized (MemoryStore.this) {
                    uploads.clear();
                }
            });
        }

        @Override
        public void close() {}
    }
}
