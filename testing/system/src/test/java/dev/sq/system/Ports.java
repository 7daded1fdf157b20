package dev.sq.system;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.stream.IntStream;

/**
 * Loopback ports that stay a test's own while its node is down. They lie below the range from which the system picks, and
 * each JVM takes them from blocks that it has locked, since several run tests at once.
 */
final class Ports {
    private static final int FIRST = 20_000;
    private static final int END = 32_000;
    private static final int BLOCK = 100;

    /** Its byte at a block's first port stands for the block. It stays open, as closing it would give up every lock. */
    private static final FileChannel LOCKS = openLocks();

    private static int next = FIRST;
    private static int blockEnd = FIRST;

    private Ports() {}

    /** The first of this many free ports in a row. */
    static synchronized int take(int count) {
        while (true) {
            if (next + count > blockEnd) {
                lockAnotherBlock();
            }
            int first = next;
            next += count;
            if (IntStream.range(first, next).allMatch(Ports::isFree)) {
                return first;
            }
        }
    }

    private static void lockAnotherBlock() {
        try {
            for (next = blockEnd; next < END; next += BLOCK) {
                if (LOCKS.tryLock(next, 1, false) != null) {
                    blockEnd = next + BLOCK;
                    return;
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        throw new IllegalStateException("tests have taken all ports from %d to %d".formatted(FIRST, END));
    }

    private static boolean isFree(int port) {
        try (var _ = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return true;
        } catch (IOException taken) {
            return false;
        }
    }

    private static FileChannel openLocks() {
        try {
            String name = "sq-test-ports-" + System.getProperty("user.name");
            return FileChannel.open(Path.of(System.getProperty("java.io.tmpdir"), name), CREATE, WRITE);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
