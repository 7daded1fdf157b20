package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.ScriptFunction;
import dev.sq.rhai.internal.runtime.Signature;
import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.syntax.Syntax;
import dev.sq.rhai.internal.value.Unit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Compiles one function, or the top level of a script, from syntax to nodes. */
final class Compiler {
    /** A block with more nodes than this is paid for when it runs, and a shorter one with its loop or function. */
    private static final int MAX_PREPAID_WEIGHT = 32;

    enum Kind {
        SCRIPT,
        EVAL,
        FUNCTION
    }

    final Slots slots;
    final List<Export> exports = new ArrayList<>();

    private final Kind kind;
    private final boolean classic;
    private final ChainCompiler chains = new ChainCompiler(this);
    private int weight = 1;
    private int blockDepth;
    private int loopDepth;
    /** Counts of what has been compiled so far. A change across a piece of syntax shows that the piece has one. */
    private int loopJumps;

    private int returns;
    private int escapes;
    /** Of the innermost block. */
    private List<Integer> layerSlots = new ArrayList<>();

    private boolean imports;

    Compiler(Kind kind, boolean classic, @Nullable Slots enclosing) {
        this.kind = kind;
        this.classic = classic;
        this.slots = new Slots(enclosing);
    }

    ScriptFunction function(Signature signature, List<String> parameters, boolean isPrivate, Syntax body) {
        parameters.forEach(parameter -> slots.declare(parameter, false));
        Node node = asBody(block(body instanceof Syntax.Block block ? block.statements() : List.of(body), body.at()));
        return new ScriptFunction(
                signature, parameters, isPrivate, node, slots.count(), slots.thisSlot(), weight + slots.count() / 4);
    }

    /** The top level is no block: its variables and imports outlast it. */
    Node topLevel(Syntax.Script script) {
        Node body = asBody(Blocks.of(statements(script.statements()), script.at()));
        return new Blocks.Metered(body, weight);
    }

    private Node asBody(Node body) {
        return returns == 0 ? body : new Jump.End(escapes == 0 ? body : new Jump.Landing(body));
    }

    /** Compiles something whose value is needed, so that a jump out of it has to be thrown. */
    Node operand(Syntax syntax) {
        int jumps = loopJumps + returns;
        Node node = statement(syntax);
        if (loopJumps + returns == jumps) {
            return node;
        }
        escapes++;
        return new Jump.Escape(node);
    }

    Node[] operands(List<Syntax> items) {
        Node[] nodes = new Node[items.size()];
        Arrays.setAll(nodes, index -> operand(items.get(index)));
        return nodes;
    }

    private List<Node> statements(List<Syntax> items) {
        List<Node> nodes = new ArrayList<>();
        items.forEach(item -> nodes.add(statement(item)));
        return nodes;
    }

    private Node statement(Syntax syntax) {
        weight++;
        Location at = syntax.at();
        return switch (syntax) {
            case Syntax.Literal literal -> Literal.of(literal.value(), at);
            case Syntax.Interpolation text -> new Constructors.OfString(operands(text.parts()), at);
            case Syntax.ArrayOf array -> new Constructors.OfArray(operands(array.elements()), at);
            case Syntax.MapOf map -> new Constructors.OfMap(map.keys(), operands(map.values()), at);
            case Syntax.Closure closure -> closure(closure);
            case Syntax.Name name -> variable(name);
            case Syntax.Unary unary -> new Unary(unary.symbol(), operand(unary.operand()), at);
            case Syntax.Binary binary -> binary(binary.operator(), operand(binary.left()), operand(binary.right()), at);
            case Syntax.Call call -> call(call);
            case Syntax.Step step -> chains.read(step);
            case Syntax.Assign assign -> chains.assign(assign);
            case Syntax.Let let -> declaration(let);
            case Syntax.Block block -> block(block.statements(), at);
            case Syntax.If branch ->
                new If(operand(branch.condition()), statement(branch.then()), statement(branch.otherwise()), at);
            case Syntax.Switch choice -> choice(choice);
            case Syntax.Loop loop -> loop(loop);
            case Syntax.For loop -> forLoop(loop);
            case Syntax.Break jump -> jump(Jump.BREAK, operand(jump.value()), at);
            case Syntax.Continue jump -> jump(Jump.CONTINUE, Literal.of(Unit.UNIT, at), at);
            case Syntax.Return jump -> jump(Jump.RETURN, operand(jump.value()), at);
            case Syntax.Throw raise -> new Try.Throw(operand(raise.value()), at);
            case Syntax.Try attempt -> attempt(attempt);
            case Syntax.Import load -> {
                imports = true;
                yield new Import(operand(load.path()), load.alias());
            }
            case Syntax.Export export -> {
                exports.add(new Export(slots.resolve(export.name(), at), export.alias(), slots.allocate(), classic));
                yield exports.getLast();
            }
        };
    }

    private Node block(List<Syntax> items, Location at) {
        Slots.Mark mark = slots.mark();
        List<Integer> outerLayers = layerSlots;
        boolean outerImports = imports;
        int outerWeight = weight;
        layerSlots = new ArrayList<>();
        imports = false;
        blockDepth++;
        Node block = Blocks.of(statements(items), at);
        if (imports || !layerSlots.isEmpty()) {
            block = new Blocks.Scoped(block, layerSlots);
        }
        if (weight - outerWeight > MAX_PREPAID_WEIGHT) {
            block = new Blocks.Metered(block, weight - outerWeight);
            weight = outerWeight;
        }
        blockDepth--;
        imports = outerImports;
        layerSlots = outerLayers;
        slots.reset(mark);
        return block;
    }

    private Node variable(Syntax.Name name) {
        if (!name.path().isEmpty()) {
            return new Qualified(name.path(), name.name(), name.at());
        } else if (!name.name().equals("this")) {
            return slots.resolve(name.name(), name.at());
        } else if (kind != Kind.FUNCTION) {
            throw ScriptError.syntax("'this' exists only inside a function", name.at());
        }
        return slots.resolveThis(name.at());
    }

    private Node declaration(Syntax.Let let) {
        Node value = operand(let.value());
        int slot = slots.declare(let.name(), let.constant());
        boolean global = kind == Kind.SCRIPT && blockDepth == 0;
        return let.constant()
                ? new Assignments.DeclareConstant(slot, global ? let.name() : null, value, let.at())
                : new Assignments.Declare(slot, value, let.at());
    }

    private static Node binary(Operator operator, Node left, Node right, Location at) {
        return switch (operator) {
            case AND_THEN -> new Logic.And(left, right, at);
            case OR_ELSE -> new Logic.Or(left, right, at);
            case COALESCE -> new Logic.Coalesce(left, right, at);
            case IN -> new FunctionCall("contains", new Node[] {right, left}, null, at);
            case NOT_IN -> new Unary("!", binary(Operator.IN, left, right, at), at);
            case EQUAL, NOT_EQUAL, LESS, LESS_OR_EQUAL, GREATER, GREATER_OR_EQUAL ->
                new Comparison(operator, left, right, at);
            default -> new Arithmetic(operator, left, right, at);
        };
    }

    private Node call(Syntax.Call call) {
        Node[] arguments = operands(call.arguments());
        Location at = call.at();
        if (!call.path().isEmpty()) {
            return new ModuleCall(call.path(), call.name(), arguments, at);
        }
        Visible visible = slots.visible();
        CallerScope scope = call.inCallerScope() ? new CallerScope(visible, classic) : null;
        boolean isSpecial = arguments.length == 1
                || (arguments.length > 1 && Set.of("call", "curry").contains(call.name()));
        return switch (isSpecial ? call.name() : "") {
            case "call" -> SpecialForm.call(arguments, scope, at);
            case "curry" -> SpecialForm.curry(arguments, at);
            case "Fn" -> SpecialForm.pointer(arguments, at);
            case "is_def_var" -> SpecialForm.isDefined(arguments, visible, at);
            case "is_shared" -> SpecialForm.isShared(arguments[0], at);
            case "eval" -> {
                layerSlots.add(slots.declareLayer());
                yield SpecialForm.eval(arguments, visible, layerSlots.getLast(), at);
            }
            default -> new FunctionCall(call.name(), arguments, scope, at);
        };
    }

    private Node closure(Syntax.Closure closure) {
        Location at = closure.at();
        if (kind == Kind.EVAL) {
            throw ScriptError.syntax("The text of an eval cannot define a function or closure", at);
        }
        Compiler inner = new Compiler(Kind.FUNCTION, classic, slots);
        Signature signature = new Signature(
                "anon$" + at.line() + "_" + at.column(), closure.parameters().size());
        ScriptFunction function = inner.function(signature, closure.parameters(), true, closure.body());
        Variable[] captured = inner.slots.captured();
        weight += captured.length;
        return new Constructors.OfClosure(function, inner.slots.captureSlots(), captured, classic, at);
    }

    private Node choice(Syntax.Switch choice) {
        Node subject = operand(choice.subject());
        List<Switch.Case> cases = new ArrayList<>();
        for (Syntax.Arm arm : choice.arms()) {
            Syntax condition = arm.guard();
            int outerWeight = weight;
            // Each of an arm's patterns may run the guard, so it pays as it goes.
            Node guard = condition == null ? null : new Blocks.Metered(operand(condition), weight - outerWeight);
            weight = outerWeight;
            Node body = block(List.of(arm.body()), arm.body().at());
            arm.patterns().forEach(pattern -> cases.add(new Switch.Case(pattern, guard, body)));
        }
        return new Switch(subject, cases, block(List.of(choice.otherwise()), choice.at()), choice.at());
    }

    private Node loop(Syntax.Loop loop) {
        int outerWeight = weight;
        Node condition = operand(loop.condition());
        int withCondition = weight;
        Node node = new Loop(loop, condition, loopBody(loop.body()), weight - outerWeight);
        weight = withCondition;
        return node;
    }

    private Node forLoop(Syntax.For loop) {
        Node source = operand(loop.source());
        Slots.Mark mark = slots.mark();
        String counter = loop.counter();
        int counterSlot = counter == null ? -1 : slots.declare(counter, false);
        int slot = slots.declare(loop.variable(), false);
        int outerWeight = weight;
        Node node = new For(source, slot, counterSlot, loopBody(loop.body()), weight - outerWeight, loop.at());
        weight = outerWeight;
        slots.reset(mark);
        return node;
    }

    private Node loopBody(Syntax body) {
        int outerJumps = loopJumps;
        int outerEscapes = escapes;
        loopDepth++;
        Node node = statement(body);
        loopDepth--;
        loopJumps = outerJumps;
        return escapes == outerEscapes ? node : new Jump.Landing(node);
    }

    private Node jump(Jump jump, Node value, Location at) {
        if (jump == Jump.RETURN) {
            returns++;
        } else if (loopDepth == 0) {
            throw ScriptError.syntax(
                    "'" + jump.name().toLowerCase(Locale.ROOT) + "' is allowed only inside a loop", at);
        } else {
            loopJumps++;
        }
        return new Jump.Start(jump, value, at);
    }

    private Node attempt(Syntax.Try attempt) {
        Node body = statement(attempt.body());
        Slots.Mark mark = slots.mark();
        String variable = attempt.variable();
        int slot = variable == null ? -1 : slots.declare(variable, false);
        Node handler = statement(attempt.handler());
        slots.reset(mark);
        return new Try(body, slot, handler, attempt.at());
    }

    /** Counts a node that was built without {@link #operand}. */
    void addWeight() {
        weight++;
    }
}
