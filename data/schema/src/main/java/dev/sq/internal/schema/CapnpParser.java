package dev.sq.internal.schema;

import dev.sq.internal.schema.CapnpDeclaration.Kind;
import dev.sq.internal.schema.CapnpExpression.Name;
import dev.sq.internal.schema.CapnpTokens.Token;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Parses Cap'n Proto's schema language. There is no library for this on the JVM. */
final class CapnpParser {
    private static final int MAX_DEPTH = 64;
    private static final int MAX_ORDINAL = 65_534;
    private static final String NO_GENERICS = "generics are not supported; declare a struct for each use";

    private final CapnpTokens tokens;
    private int depth;

    private CapnpParser(CapnpTokens tokens) {
        this.tokens = tokens;
    }

    static CapnpDeclaration parse(String file, String text) {
        return new CapnpParser(new CapnpTokens(file, text))
                .file(new CapnpDeclaration(Kind.FILE, file, new Position(file, 1), null));
    }

    private CapnpDeclaration file(CapnpDeclaration file) {
        while (tokens.peek(0).kind() != CapnpTokens.Kind.END) {
            if (tokens.peek(0).is("@") || tokens.peek(0).is("$")) {
                skipId();
                annotations(file);
                tokens.expect(";");
            } else if (!declaration(file)) {
                throw tokens.peek(0).unexpected("struct, enum, const, using or annotation");
            }
        }
        return file;
    }

    /** Ids play no part in the layout, so the placeholder {@code @<id>} will do. */
    private void skipId() {
        if (!tokens.take("@")) {
            return;
        } else if (tokens.take("<")) {
            tokens.expect("id");
            tokens.expect(">");
        } else {
            tokens.expect(CapnpTokens.Kind.NUMBER, "an id");
        }
    }

    /** Keywords are not reserved, so one starts a declaration only if a name follows. */
    private boolean declaration(CapnpDeclaration scope) {
        Token keyword = tokens.peek(0);
        if (keyword.kind() != CapnpTokens.Kind.NAME
                || (tokens.peek(1).kind() != CapnpTokens.Kind.NAME
                        && !tokens.peek(1).is("."))) {
            return false;
        }
        switch (tokens.next().text()) {
            case "using" -> alias(scope, keyword.at());
            case "struct" -> struct(named(scope, Kind.STRUCT));
            case "enum" -> enumerants(named(scope, Kind.ENUM));
            case "interface" -> skipInterface(named(scope, Kind.INTERFACE));
            case "const" -> typed(named(scope, Kind.CONSTANT));
            case "annotation" -> {
                CapnpDeclaration annotation = named(scope, Kind.ANNOTATION);
                skipBetween("(", ")");
                typed(annotation);
            }
            default -> throw tokens.peek(0).unexpected("'@' and a number");
        }
        return true;
    }

    private CapnpDeclaration named(CapnpDeclaration scope, Kind kind) {
        Position at = tokens.peek(0).at();
        CapnpDeclaration declaration = scope.declare(kind, name(), at);
        skipId();
        return declaration;
    }

    private void alias(CapnpDeclaration scope, Position at) {
        String alias = null;
        if (tokens.peek(1).is("=")) {
            alias = name();
            tokens.expect("=");
        }
        CapnpExpression target = expression();
        if (alias == null) {
            if (!(target instanceof Name name) || name.parts().isEmpty()) {
                throw at.error("using needs a name, as in: using Name = ...");
            }
            alias = name.parts().getLast();
        }
        scope.declare(Kind.ALIAS, alias, at).type = target;
        tokens.expect(";");
    }

    private void struct(CapnpDeclaration struct) {
        if (tokens.peek(0).is("(")) {
            throw struct.at.error(NO_GENERICS);
        }
        annotations(struct);
        body(struct);
    }

    private void body(CapnpDeclaration owner) {
        enter();
        tokens.expect("{");
        while (!tokens.take("}")) {
            if (owner.kind != Kind.STRUCT || !declaration(owner)) {
                member(owner);
            }
        }
        depth--;
        if (owner.kind != Kind.STRUCT && owner.members.size() < (owner.kind == Kind.UNION ? 2 : 1)) {
            throw owner.at.error("a union needs at least two members, and a group at least one");
        }
    }

    private void member(CapnpDeclaration owner) {
        Position at = tokens.peek(0).at();
        String name = name();
        if (name.equals("union") && (tokens.peek(0).is("{") || tokens.peek(0).is("$"))) {
            if (owner.kind == Kind.UNION || owner.members.stream().anyMatch(member -> member.kind == Kind.UNION)) {
                throw at.error("this union needs a name, since there is another here");
            }
            struct(owner.addMember(Kind.UNION, name, at));
            return;
        }
        int ordinal = tokens.peek(0).is("@") ? ordinal() : -1;
        boolean hasOldUnionOrdinal = tokens.take("!");
        if (tokens.peek(0).is(":")
                && (tokens.peek(1).is("union") || tokens.peek(1).is("group"))) {
            tokens.expect(":");
            boolean isUnion = tokens.next().is("union");
            if (!isUnion && ordinal >= 0) {
                throw at.error("a group has no number; remove it from " + name);
            }
            CapnpDeclaration group = owner.addMember(Kind.GROUP, name, at);
            annotations(group);
            CapnpDeclaration holder = isUnion ? group.addMember(Kind.UNION, name, at) : group;
            holder.ordinal = ordinal;
            body(holder);
        } else if (ordinal < 0 || hasOldUnionOrdinal) {
            throw at.error("a field is written as: " + name + " @0 :Type;");
        } else {
            CapnpDeclaration field = owner.addMember(Kind.FIELD, name, at);
            field.ordinal = ordinal;
            typed(field);
        }
    }

    private void typed(CapnpDeclaration declaration) {
        tokens.expect(":");
        declaration.type = expression();
        if (declaration.kind == Kind.CONSTANT || tokens.peek(0).is("=")) {
            tokens.expect("=");
            declaration.value = expression();
        }
        annotations(declaration);
        tokens.expect(";");
    }

    private void enumerants(CapnpDeclaration enumeration) {
        annotations(enumeration);
        tokens.expect("{");
        while (!tokens.take("}")) {
            Position at = tokens.peek(0).at();
            CapnpDeclaration enumerant = enumeration.addMember(Kind.ENUMERANT, name(), at);
            enumerant.ordinal = ordinal();
            annotations(enumerant);
            tokens.expect(";");
        }
    }

    private void skipInterface(CapnpDeclaration declaration) {
        if (tokens.peek(0).is("(")) {
            skipBetween("(", ")");
        }
        if (tokens.take("extends")) {
            skipBetween("(", ")");
        }
        annotations(declaration);
        skipBetween("{", "}");
    }

    private void skipBetween(String open, String close) {
        tokens.expect(open);
        for (int unclosed = 1; unclosed > 0; ) {
            Token token = tokens.next();
            if (token.kind() == CapnpTokens.Kind.END) {
                throw token.unexpected("'" + close + "'");
            }
            unclosed += token.is(open) ? 1 : token.is(close) ? -1 : 0;
        }
    }

    private void annotations(CapnpDeclaration target) {
        while (tokens.take("$")) {
            Name name = dottedName();
            target.annotations.add(name);
            if (tokens.peek(0).is("(")) {
                if (!tokens.peek(1).is(")") && !tokens.peek(1).is("void")) {
                    target.annotationsWithValue.add(name);
                }
                skipBetween("(", ")");
            }
        }
    }

    private int ordinal() {
        tokens.expect("@");
        Token token = tokens.next();
        if (token.kind() != CapnpTokens.Kind.NUMBER
                || !token.text().matches("0|[1-9]\\d{0,4}")
                || Integer.parseInt(token.text()) > MAX_ORDINAL) {
            throw token.unexpected("a number from 0 to " + MAX_ORDINAL);
        }
        return Integer.parseInt(token.text());
    }

    private CapnpExpression expression() {
        enter();
        CapnpExpression expression;
        if (tokens.peek(0).kind() == CapnpTokens.Kind.BYTES) {
            StringBuilder bytes = new StringBuilder();
            while (tokens.peek(0).kind() == CapnpTokens.Kind.BYTES) {
                bytes.append(tokens.next().text());
            }
            expression = new CapnpExpression.Bytes(bytes.toString());
        } else if (tokens.peek(0).is("-") || tokens.peek(0).kind() == CapnpTokens.Kind.NUMBER) {
            expression = new CapnpExpression.Numeral(
                    tokens.take("-"), tokens.take("inf") ? "inf" : tokens.expect(CapnpTokens.Kind.NUMBER, "a number"));
        } else if (tokens.take("[")) {
            List<CapnpExpression> items = new ArrayList<>();
            separated("]", () -> items.add(expression()));
            expression = new CapnpExpression.Items(items);
        } else if (tokens.take("(")) {
            Map<String, CapnpExpression> fields = new LinkedHashMap<>();
            separated(")", () -> {
                String name = name();
                tokens.expect("=");
                fields.put(name, expression());
            });
            expression = new CapnpExpression.Fields(fields);
        } else {
            expression = nameOrList();
        }
        depth--;
        return expression;
    }

    private CapnpExpression nameOrList() {
        Name name = dottedName();
        if (!tokens.take("(")) {
            return name;
        } else if (!name.word().equals("List")) {
            throw name.at().error(NO_GENERICS);
        }
        CapnpExpression element = expression();
        tokens.expect(")");
        return new CapnpExpression.ListType(element);
    }

    private void separated(String close, Runnable item) {
        while (!tokens.take(close)) {
            item.run();
            if (!tokens.peek(0).is(close)) {
                tokens.expect(",");
            }
        }
    }

    private Name dottedName() {
        Position at = tokens.peek(0).at();
        if (tokens.peek(0).is("embed") && tokens.peek(1).kind() == CapnpTokens.Kind.BYTES) {
            throw at.error("embed is not supported; write the value out");
        }
        String imported = tokens.take("import") ? tokens.expect(CapnpTokens.Kind.BYTES, "a file name in quotes") : null;
        boolean isAbsolute = imported == null && tokens.take(".");
        List<String> parts = new ArrayList<>();
        if (imported == null) {
            parts.add(name());
        }
        while (tokens.take(".")) {
            parts.add(name());
        }
        return new Name(imported, isAbsolute, parts, at);
    }

    private String name() {
        return tokens.expect(CapnpTokens.Kind.NAME, "a name");
    }

    private void enter() {
        if (++depth > MAX_DEPTH) {
            throw tokens.peek(0).at().error("brackets nest more than " + MAX_DEPTH + " deep; flatten the schema");
        }
    }
}
