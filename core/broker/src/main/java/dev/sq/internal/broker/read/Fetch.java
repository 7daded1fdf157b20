package dev.sq.internal.broker.read;

import java.util.List;

/** The answer to {@link Reader#fetch}, with at most one piece for each cursor. */
public record Fetch(List<Piece> pieces, List<Failure> failures) {
    /** The cursor has been closed. To try again, add a new one. */
    public record Failure(Cursor cursor, Exception cause) {}

    /** Gives back the memory of all pieces. Any thread may call this. */
    public void release() {
        pieces.forEach(piece -> piece.lease().close());
    }
}
