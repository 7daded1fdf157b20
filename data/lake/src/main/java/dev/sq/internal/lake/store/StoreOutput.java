package dev.sq.internal.lake.store;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.io.PositionOutputStream;

/** A file that appears when its stream is closed, unless a write has failed. */
record StoreOutput(StoreIo io, String location) implements OutputFile {
    private static final int BUFFER_BYTES = 64 * 1024;

    @Override
    public PositionOutputStream create() {
        try {
            return new Stream(io.store().create(io.keyOf(location)));
        } catch (IOException failure) {
            throw StoreIo.unchecked(failure);
        }
    }

    /** Every name is new, so there is never anything to overwrite. */
    @Override
    public PositionOutputStream createOrOverwrite() {
        return create();
    }

    @Override
    public InputFile toInputFile() {
        return io.newInputFile(location);
    }

    private static final class Stream extends PositionOutputStream {
        private final Store.Upload upload;
        private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
        private long position;
        private boolean broken;
        private boolean closed;

        Stream(Store.Upload upload) {
            this.upload = upload;
        }

        @Override
        public long getPos() {
            return position;
        }

        @Override
        public void write(int one) throws IOException {
            write(new byte[] {(byte) one}, 0, 1);
        }

        @Override
        public void write(byte[] bytes, int offset, int length) throws IOException {
            for (int done = 0; done < length; ) {
                if (!buffer.hasRemaining()) {
                    drain();
                }
                int count = Math.min(length - done, buffer.remaining());
                buffer.put(bytes, offset + done, count);
                done += count;
            }
            position += length;
        }

        private void drain() throws IOException {
            if (broken) {
                throw new IOException("an earlier write to this file has failed");
            }
            broken = true;
            upload.write(buffer.flip());
            buffer.clear();
            broken = false;
        }

        @Override
        public void close() throws IOException {
            if (!closed) {
                closed = true;
                try (upload) {
                    drain();
                    upload.complete();
                }
            }
        }
    }
}
