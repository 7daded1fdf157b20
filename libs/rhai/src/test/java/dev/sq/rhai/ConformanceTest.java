package dev.sq.rhai;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;

class ConformanceTest {
    @TestFactory
    Stream<DynamicTest> givesWhatRhaiGives() {
        List<Cases.Case> cases = Cases.all();
        assertThat(cases).hasSize(721);
        return cases.stream().map(each -> DynamicTest.dynamicTest(each.id(), () -> check(each)));
    }

    /** These expectations come from the Rhai book and from the manual's list of differences, not from a run of Rhai. */
    @TestFactory
    Stream<DynamicTest> followsTheBook() {
        return Cases.lines("/book.txt").stream()
                .filter(line -> !line.isBlank() && !line.startsWith("//"))
                .map(line -> {
                    String[] parts = line.split(" ==> ", -1);
                    return DynamicTest.dynamicTest(
                            parts[0],
                            () -> assertThat(Cases.outcome(Engine.create(), parts[0]))
                                    .as(parts[0])
                                    .isEqualTo(parts[1]));
                });
    }

    private static void check(Cases.Case expected) {
        List<String> output = new ArrayList<>();
        Engine engine = Engine.builder()
                .onPrint(output::add)
                .resolver(Cases.resolver(expected.modules()))
                .build();
        String name = expected.id() + ": " + expected.script();
        if (expected.error() == null) {
            Value result = engine.eval(expected.script());
            assertThat(result.toDebugString()).as(name).isEqualTo(expected.value());
            assertThat(result.typeName()).as(name).isEqualTo(expected.type());
        } else {
            RhaiException failure = Cases.failure(engine, expected.script());
            assertThat(failure.kind().rhaiName()).as(name).isEqualTo(expected.error());
            int line = failure.position().orElseThrow().line();
            assertThat(line).as(name).isEqualTo(Objects.requireNonNullElse(expected.line(), line));
        }
        assertThat(output).as(name).isEqualTo(expected.output());
    }
}
