package dev.sq.internal.app.cli.text;

import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.BufferedInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/** Input that can be read from its start many times, by one reader at a time. */
public final class RereadableInput implements Closeable {
    private static final long MAX_SPOOLED_GIB = 4;

    private final FileChannel file;

    private RereadableInput(FileChannel file) {
        this.file = file;
    }

    public static RereadableInput of(Path path) throws IOException {
        if (Files.isRegularFile(path)) {
            return new RereadableInput(FileChannel.open(path));
        }
        try (InputStream pipe = Files.newInputStream(path)) {
            return spool(pipe);
        }
    }

    /** The copy may hold personal data. Only its owner can read it, and on Unix it has no name, so a kill leaves nothing. */
    public static RereadableInput spool(InputStream in) throws IOException {
        FileChannel copy = FileChannel.open(Files.createTempFile("sq-publish", null), READ, WRITE, DELETE_ON_CLOSE);
        try {
            copy.transferFrom(Channels.newChannel(in), 0, MAX_SPOOLED_GIB << 30);
            if (copy.size() == MAX_SPOOLED_GIB << 30) {
                throw new IOException("piped input must be under " + MAX_SPOOLED_GIB + " GiB; save it, and use --file");
            }
            return new RereadableInput(copy);
        } catch (IOException | RuntimeException failure) {
            copy.close();
            throw failure;
        }
    }

    public InputStream open() throws IOException {
        return new BufferedInputStream(Channels.newInputStream(file.position(0))) {
            @Override
            public void close() {
                // The next reader needs the file.
            }
        };
    }

    @Override
    public void close() throws IOException {
        file.close();
    }
}
