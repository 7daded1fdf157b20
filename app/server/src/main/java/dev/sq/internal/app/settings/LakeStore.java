package dev.sq.internal.app.settings;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.lake.store.DiskRoom;
import dev.sq.internal.lake.store.Store;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;

/** Lends the lake the broker's object stores, which it may not name itself. */
final class LakeStore implements Store {
    private static final System.Logger LOG = System.getLogger(LakeStore.class.getName());
    private static final String FILE = "file://";
    private static final int CALLS_AT_ONCE = 8;

    private final Optional<Path> folder;
    private final String url;
    private final ObjectStore objects;
    private final DiskReserve reserve;
    private final DiskRoom room;

    LakeStore(String url, ObjectStore objects, DiskReserve reserve, boolean isUrgent) {
        folder = url.startsWith(FILE)
                ? Optional.of(
                        Path.of(url.substring(FILE.length())).toAbsolutePath().normalize())
                : Optional.empty();
        this.url = folder.map(path -> FILE + path).orElse(url).replaceFirst("/+$", "");
        this.objects = objects;
        this.reserve = reserve;
        room = folder.map(path -> reserve.roomIn(path, isUrgent)).orElse(_ -> {});
    }

    @Override
    public int concurrency() {
        return CALLS_AT_ONCE;
    }

    @Override
    public Store urgent() {
        return new LakeStore(url, objects, reserve, true);
    }

    @Override
    public String url() {
        return url;
    }

    @Override
    public Optional<Path> folder() {
        return folder;
    }

    @Override
    public Upload create(String key) throws IOException {
        room.require(0);
        ObjectStore.Upload upload = objects.create(key);
        return new Upload() {
            @Override
            public void write(ByteBuffer bytes) throws IOException {
                room.require(bytes.remaining());
                upload.write(bytes);
            }

            @Override
            public void complete() throws IOException {
                upload.complete();
            }

            @Override
            public void close() throws IOException {
                upload.close();
            }
        };
    }

    @Override
    public OptionalLong size(String key) throws IOException {
        return objects.size(key);
    }

    @Override
    public ByteBuffer read(String key, long position, int length) throws IOException {
        return objects.read(key, position, length);
    }

    @Override
    public void list(String prefix, Consumer<String> keys) throws IOException {
        objects.list(prefix, keys);
    }

    @Override
    public void delete(String key) throws IOException {
        objects.delete(key);
    }

    @Override
    public void abandonUploads(String prefix) throws IOException {
        try {
            objects.abandonUploads(prefix);
        } catch (ObjectStore.Refused notAllowed) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "unfinished uploads of the lake stay in its store: " + notAllowed.getMessage());
        }
    }

    @Override
    public void close() throws IOException {
        objects.close();
    }
}
