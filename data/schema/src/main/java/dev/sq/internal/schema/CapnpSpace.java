package dev.sq.internal.schema;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Hands out room in a Cap'n Proto struct, to the same places as the capnp compiler.
 *
 * <p>A space is a whole struct or one member of a union. It draws on blocks whose size is a power of two, and which start at
 * a multiple of their size. A struct's blocks are its words. The members of a union share theirs, which the union takes from
 * the space around it, and each marks what it uses for itself. All offsets are bits from the start of the data section.
 */
final class CapnpSpace {
    private static final int WORD = Long.SIZE;
    private static final int TAG_BITS = 16;

    private static final class Block {
        final int start;
        int size;

        Block(int start, int size) {
            this.start = start;
            this.size = size;
        }
    }

    /** The room that a union's members share. */
    static final class Union {
        private final CapnpSpace around;
        private final List<Block> blocks = new ArrayList<>();
        private final List<Integer> pointers = new ArrayList<>();
        private int members;
        private int tagOffset = -1;

        Union(CapnpSpace around) {
            this.around = around;
        }

        CapnpSpace newMember() {
            return new CapnpSpace(this);
        }

        /** The tag's offset. It is placed when the second member gets its first field, unless asked for earlier. */
        int placeTag() {
            if (tagOffset < 0) {
                tagOffset = around.placeData(TAG_BITS);
            }
            return tagOffset;
        }
    }

    private final @Nullable Union union;
    private final List<Block> blocks;
    private final BitSet used = new BitSet();
    private int pointersUsed;
    private int tag = -1;

    private CapnpSpace(@Nullable Union union) {
        this.union = union;
        this.blocks = union == null ? new ArrayList<>() : union.blocks;
    }

    static CapnpSpace ofStruct() {
        return new CapnpSpace(null);
    }

    /** Members are numbered in the order in which they get their first field. */
    int tag() {
        return tag;
    }

    /** Takes no room, but counts as a field of every union member around it. */
    void placeVoid() {
        if (union != null) {
            join(union);
            union.around.placeVoid();
        }
    }

    int placePointer() {
        if (union == null) {
            return pointersUsed++;
        }
        join(union);
        if (pointersUsed == union.pointers.size()) {
            union.pointers.add(union.around.placePointer());
        }
        return union.pointers.get(pointersUsed++);
    }

    int placeData(int size) {
        if (union != null) {
            join(union);
        }
        int start = tightestGap(size);
        if (start < 0 && growAnyBlock(size)) {
            start = tightestGap(size);
        } else if (start < 0) {
            start = union == null ? blocks.size() * WORD : union.around.placeData(size);
            blocks.add(new Block(start, union == null ? WORD : size));
        }
        used.set(start, start + size);
        return start;
    }

    private void join(Union shared) {
        if (tag < 0) {
            tag = shared.members++;
            if (tag == 1) {
                shared.placeTag();
            }
        }
    }

    /** The start of the first of the smallest gaps that are large enough, or -1. */
    private int tightestGap(int size) {
        int best = -1;
        int bestSize = Integer.MAX_VALUE;
        for (Block block : blocks) {
            int end = block.start + block.size;
            for (int at = block.start; at < end; ) {
                int gap = Math.min(block.size, Integer.lowestOneBit(at | WORD));
                while (gap > 0 && !isFree(at, at + gap)) {
                    gap /= 2;
                }
                if (gap >= size && gap < bestSize) {
                    best = at;
                    bestSize = gap;
                }
                at = gap > 0 ? at + gap : used.nextClearBit(at);
            }
        }
        return best;
    }

    private boolean growAnyBlock(int size) {
        for (Block block : blocks) {
            boolean isUnused = isFree(block.start, block.start + block.size);
            if (grow(block, isUnused ? size : 2 * Math.max(size, block.size))) {
                return true;
            }
        }
        return false;
    }

    private boolean grow(Block block, int size) {
        if (union == null || size > WORD || block.start % size != 0 || !union.around.extend(block, size)) {
            return false;
        }
        block.size = size;
        return true;
    }

    /** Gives a union within this space the bits that follow one of its blocks, if they can be had. */
    private boolean extend(Block inner, int size) {
        Block outer = blocks.stream()
                .filter(block -> block.start <= inner.start && inner.start < block.start + block.size)
                .findFirst()
                .orElseThrow();
        int from = inner.start + inner.size;
        int to = inner.start + size;
        if (!isFree(from, to) || (size > outer.size && !grow(outer, size))) {
            return false;
        }
        used.set(from, to);
        return true;
    }

    private boolean isFree(int from, int to) {
        int next = used.nextSetBit(from);
        return next < 0 || next >= to;
    }
}
