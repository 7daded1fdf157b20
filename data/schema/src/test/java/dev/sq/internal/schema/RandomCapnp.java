package dev.sq.internal.schema;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A seeded Cap'n Proto struct with unions and groups inside each other, and JSON events for it. */
final class RandomCapnp {
    private static final List<String> TYPES = List.of(
            "Void",
            "Bool",
            "Bool",
            "Int8",
            "UInt8",
            "Int16",
            "UInt16",
            "Int32",
            "UInt32",
            "Int64",
            "UInt64",
            "Float32",
            "Float64",
            "Text",
            "Colour",
            "List(Int16)",
            "List(Text)");

    /** A field has a type; a union or group has members. */
    private record Node(String name, String type, boolean isUnion, List<Node> members) {}

    private final Random random;
    private final List<String> fields = new ArrayList<>();
    private final Node root;
    private int names;

    RandomCapnp(long seed) {
        random = new Random(seed);
        root = holder("", false, 0);
        Collections.shuffle(fields, random);
    }

    private Node holder(String name, boolean isUnion, int depth) {
        List<Node> members = new ArrayList<>();
        boolean mayHaveUnnamedUnion = !isUnion;
        for (int count = random.nextInt(isUnion ? 2 : 1, depth == 0 ? 9 : 5); count > 0; count--) {
            String member = "m" + names++;
            int choice = depth < 4 ? random.nextInt(9) : 8;
            if (choice == 0 && mayHaveUnnamedUnion) {
                mayHaveUnnamedUnion = false;
                members.add(holder("", true, depth + 1));
            } else if (choice < 3) {
                members.add(holder(member, choice < 2, depth + 1));
            } else {
                fields.add(member);
                members.add(new Node(member, TYPES.get(random.nextInt(TYPES.size())), false, List.of()));
            }
        }
        return new Node(name, null, isUnion, members);
    }

    String schema() {
        return "@0xdbb9ad1f14bf0b36;\nenum Colour { red @0; green @1; blue @2; }\nstruct Event " + body(root);
    }

    private String body(Node holder) {
        return holder.members.stream().map(this::declaration).collect(Collectors.joining("\n", "{\n", "\n}"));
    }

    private String declaration(Node node) {
        if (node.type == null) {
            return (node.name.isEmpty() ? "" : node.name + " :") + (node.isUnion ? "union " : "group ") + body(node);
        }
        boolean hasDefault = !node.type.equals("Void") && random.nextInt(3) == 0;
        String given =
                node.type.contains("Text") ? value(node.type) : value(node.type).replace("\"", "");
        return node.name + " @" + fields.indexOf(node.name) + " :" + node.type + (hasDefault ? " = " + given : "")
                + ";";
    }

    String event() {
        return object(root);
    }

    private String object(Node holder) {
        return "{" + String.join(", ", entries(holder)) + "}";
    }

    private List<String> entries(Node holder) {
        List<String> entries = new ArrayList<>();
        for (Node node :
                holder.isUnion ? List.of(holder.members.get(random.nextInt(holder.members.size()))) : holder.members) {
            if (node.name.isEmpty()) {
                entries.addAll(entries(node));
            } else if (random.nextInt(6) > 0) {
                entries.add('"' + node.name + "\": " + (node.type == null ? object(node) : value(node.type)));
            }
        }
        return entries;
    }

    private String value(String type) {
        return switch (type) {
            case "Void" -> "null";
            case "Bool" -> String.valueOf(random.nextBoolean());
            case "Text" -> "\"t" + random.nextInt(1_000) + '"';
            case "Colour" -> '"' + List.of("red", "green", "blue").get(random.nextInt(3)) + '"';
            case "Float32", "Float64" -> String.valueOf(random.nextInt(-1_000, 1_000) / 10.0);
            case "Int64" -> "\"" + random.nextLong() + '"';
            case "UInt64" -> '"' + Long.toUnsignedString(random.nextLong()) + '"';
            case "List(Int16)", "List(Text)" ->
                Stream.generate(() -> value(type.substring(5, type.length() - 1)))
                        .limit(random.nextInt(4))
                        .collect(Collectors.joining(", ", "[", "]"));
            default -> {
                int spare = Long.SIZE - Integer.parseInt(type.replaceAll("\\D", ""));
                yield String.valueOf(type.startsWith("U") ? random.nextLong() >>> spare : random.nextLong() >> spare);
            }
        };
    }
}
