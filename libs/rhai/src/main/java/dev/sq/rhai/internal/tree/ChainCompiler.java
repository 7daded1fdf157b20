package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.syntax.Operator;
import dev.sq.rhai.internal.syntax.Syntax;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Compiles chains such as {@code a.b[c].d(e)}, and assignments to them.
 *
 * <p>Rhai evaluates all of a chain's indices and arguments before it follows the chain. Where the order could show, they go
 * into temporaries first. That also lets a link be followed a second time, to store a changed value.
 */
final class ChainCompiler {
    private final Compiler compiler;

    ChainCompiler(Compiler compiler) {
        this.compiler = compiler;
    }

    Node read(Syntax.Step last) {
        List<Node> prelude = new ArrayList<>();
        Node chain = chain(last, prelude);
        prelude.add(steps(last).stream().anyMatch(Syntax.Step::optional) ? new OptionalChain(chain) : chain);
        return Blocks.of(prelude, last.at());
    }

    /** The value is evaluated before anything of the target. */
    Node assign(Syntax.Assign assign) {
        if (assign.target() instanceof Syntax.Name name
                && name.path().isEmpty()
                && compiler.slots.isConstant(name.name())) {
            throw ScriptError.syntax("Cannot assign to the constant '" + name.name() + "'", name.at());
        }
        Node value = compiler.operand(assign.value());
        List<Node> prelude = new ArrayList<>();
        Node target =
                assign.target() instanceof Syntax.Step step ? chain(step, prelude) : compiler.operand(assign.target());
        List<Node> statements = new ArrayList<>();
        value = prelude.isEmpty() ? value : hoist(value, statements);
        statements.addAll(prelude);
        Operator operator = assign.operator();
        statements.add(
                operator == null
                        ? new Assignments.Assign(target, value, assign.at())
                        : new Update(operator, target, value, assign.at()));
        return Blocks.of(statements, assign.at());
    }

    private Node chain(Syntax.Step last, List<Node> prelude) {
        List<Syntax.Step> steps = steps(last);
        List<Node[]> operands = new ArrayList<>();
        steps.forEach(step -> operands.add(compiler.operands(step.operands())));
        Node chain = compiler.operand(steps.getFirst().target());
        boolean hoists = needsTemporaries(chain, steps, operands);
        boolean isPlace = chain instanceof Variable;
        for (int index = 0; index < steps.size(); index++) {
            Node[] nodes = operands.get(index);
            if (hoists) {
                Arrays.setAll(nodes, position -> hoist(nodes[position], prelude));
            }
            compiler.addWeight();
            Syntax.Step step = steps.get(index);
            // Storing into a part of a temporary would evaluate the temporary again.
            boolean detaches = step instanceof Syntax.Method && chain instanceof Step && !isPlace;
            chain = link(step, detaches ? Blocks.detached(chain) : chain, nodes);
            isPlace &= !(step instanceof Syntax.Method);
        }
        return chain;
    }

    /** A final method evaluates its own arguments first, so they never need them. */
    private static boolean needsTemporaries(Node root, List<Syntax.Step> steps, List<Node[]> operands) {
        boolean hasMethod = steps.stream().anyMatch(Syntax.Method.class::isInstance);
        int count = steps.getLast() instanceof Syntax.Method ? steps.size() - 1 : steps.size();
        return operands.subList(0, count).stream()
                .flatMap(Arrays::stream)
                .anyMatch(operand ->
                        !(operand instanceof Literal) && (hasMethod || !root.isInert() || !operand.isInert()));
    }

    private static Node link(Syntax.Step step, Node previous, Node[] operands) {
        Node target = step.optional() ? new OptionalChain.Guard(previous) : previous;
        return switch (step) {
            case Syntax.Property property -> new Property(target, property.name(), step.at());
            case Syntax.Index index -> new Index(target, operands[0], step.at());
            case Syntax.Method method ->
                method.name().equals("is_shared") && operands.length == 0
                        ? SpecialForm.isShared(previous, step.at())
                        : new MethodCall(target, method.name(), operands, step.at());
        };
    }

    private Node hoist(Node operand, List<Node> prelude) {
        if (operand instanceof Literal) {
            return operand;
        }
        int slot = compiler.slots.allocate();
        prelude.add(new Assignments.Declare(slot, operand, operand.at));
        return new Assignments.Temporary(slot, operand.at);
    }

    private static List<Syntax.Step> steps(Syntax.Step last) {
        List<Syntax.Step> steps = new ArrayList<>();
        for (Syntax link = last; link instanceof Syntax.Step step; link = step.target()) {
            steps.add(step);
        }
        return steps.reversed();
    }
}
