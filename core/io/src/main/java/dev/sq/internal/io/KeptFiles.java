package dev.sq.internal.io;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Keeps files that are written often open between jobs, up to a quarter of what the process may have open. Beyond that a
 * file is opened for each use. Nothing is evicted, since writers that take turns would then all miss. Blocking code, for any
 * thread.
 */
public final class KeptFiles {
    private static final int MOST_FILES = 16_384;

    /** What is done with an open file. */
    @FunctionalInterface
    public interface Use {
        void accept(OpenFile file) throws IOException;
    }

    private final FileSystem files;
    private final int mostFiles;
    private final AtomicInteger count = new AtomicInteger();

    public KeptFiles(FileSystem files) {
        this(files, MOST_FILES);
    }

    private KeptFiles(FileSystem files, int mostFiles) {
        this.files = files;
        this.mostFiles = mostFiles;
    }

    /** Opens a file for each use, for an owner that never closes. */
    public static KeptFiles none(FileSystem files) {
        return new KeptFiles(files, 0);
    }

    /** Opens nothing yet. The owner must close it before the path comes to name another file, and may then use it again. */
    public Handle handle(Path path) {
        return new Handle(path);
    }

    /** How many are open between uses. */
    public int count() {
        return count.get();
    }

    /** One file, for writing. */
    public final class Handle implements Closeable {
        private final Path path;
        private final AtomicReference<@Nullable OpenFile> kept = new AtomicReference<>();

        private Handle(Path path) {
            this.path = path;
        }

        /** Leaves the file open afterwards, if there is room and nothing failed. */
        public void use(Use use) throws IOException {
            OpenFile file = take();
            boolean isKept = false;
            try {
                use.accept(file);
                isKept = keep(file);
            } finally {
                if (!isKept) {
                    file.close();
                }
            }
        }

        public void useAndClose(Use use) throws IOException {
            try (OpenFile file = take()) {
                use.accept(file);
            }
        }

        @Override
        public void close() throws IOException {
            OpenFile file = takeKept();
            if (file != null) {
                file.close();
            }
        }

        private OpenFile take() throws IOException {
            OpenFile file = takeKept();
            return file == null ? files.open(path, FileSystem.Mode.WRITE) : file;
        }

        private @Nullable OpenFile takeKept() {
            OpenFile file = kept.getAndSet(null);
            if (file != null) {
                count.decrementAndGet();
            }
            return file;
        }

        private boolean keep(OpenFile file) {
            if (count.incrementAndGet() <= Math.min(mostFiles, files.maxOpenFiles() / 4)
                    && kept.compareAndSet(null, file)) {
                return true;
            }
            count.decrementAndGet();
            return false;
        }
    }
}
