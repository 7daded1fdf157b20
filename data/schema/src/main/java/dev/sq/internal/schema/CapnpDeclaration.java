package dev.sq.internal.schema;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Something with a name in a Cap'n Proto file. The parser fills it in, and nothing changes it after. */
final class CapnpDeclaration {
    enum Kind {
        FILE,
        STRUCT,
        ENUM,
        INTERFACE,
        CONSTANT,
        ANNOTATION,
        ALIAS,
        ENUMERANT,
        FIELD,
        /** A named union is a group that holds only a union. */
        GROUP,
        UNION,
        /** A type of the language itself. */
        PRIMITIVE,
        /** One of the annotations that mark personal data. */
        MARK,
        /** Anything in an import that only steers a code generator. */
        FOREIGN
    }

    final Kind kind;
    final String name;
    final Position at;
    final @Nullable CapnpDeclaration parent;

    /** Types, constants, annotations and aliases. */
    final Map<String, CapnpDeclaration> nested = new LinkedHashMap<>();

    /** Fields, groups, unions and enumerants, as written. */
    final List<CapnpDeclaration> members = new ArrayList<>();

    final List<CapnpExpression.Name> annotations = new ArrayList<>();

    /** Those of its annotations that were given a value. */
    final List<CapnpExpression.Name> annotationsWithValue = new ArrayList<>();

    int ordinal = -1;

    /** Of a field or constant, or what an alias names. */
    @Nullable
    CapnpExpression type;

    @Nullable
    CapnpExpression value;

    CapnpDeclaration(Kind kind, String name, Position at, @Nullable CapnpDeclaration parent) {
        this.kind = kind;
        this.name = name;
        this.at = at;
        this.parent = parent;
    }

    CapnpDeclaration declare(Kind childKind, String childName, Position childAt) {
        CapnpDeclaration child = new CapnpDeclaration(childKind, childName, childAt, this);
        if (nested.put(childName, child) != null) {
            throw childAt.error(childName + " is declared twice");
        }
        return child;
    }

    CapnpDeclaration addMember(Kind memberKind, String memberName, Position memberAt) {
        CapnpDeclaration member = new CapnpDeclaration(memberKind, memberName, memberAt, this);
        members.add(member);
        return member;
    }

    /** Its members, with those of its union in the union's place. */
    List<CapnpDeclaration> namedMembers() {
        return members.stream()
                .flatMap(member -> member.kind == Kind.UNION ? member.members.stream() : Stream.of(member))
                .toList();
    }

    /** The lowest ordinal of a field within it. */
    int firstOrdinal() {
        return kind == Kind.FIELD
                ? ordinal
                : members.stream()
                        .mapToInt(CapnpDeclaration::firstOrdinal)
                        .min()
                        .orElseThrow();
    }

    /** Itself and all within it. */
    void visit(Consumer<CapnpDeclaration> visitor) {
        visitor.accept(this);
        members.forEach(member -> member.visit(visitor));
        nested.values().forEach(child -> child.visit(visitor));
    }
}
