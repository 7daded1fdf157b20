package dev.sq.rhai;

import static dev.sq.rhai.Cases.failure;
import static dev.sq.rhai.Cases.outcome;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ModulesTest {
    @TempDir
    Path folder;

    /** A plugin module. */
    static final class Geometry {
        @RhaiExport
        static final int SIDES = 4;

        @RhaiExport(kind = RhaiExport.Kind.TYPE)
        record Line(int length) {}

        @RhaiExport
        static final class MetricUnits {
            @RhaiExport(global = true)
            static double toMetres(double feet) {
                return feet * 0.25;
            }
        }

        @RhaiExport(description = "Makes a line.")
        static Line newLine(int length) {
            return new Line(length);
        }

        @RhaiExport(kind = RhaiExport.Kind.GETTER)
        static int length(Line line) {
            return line.length();
        }

        @RhaiExport(kind = RhaiExport.Kind.ITERATOR)
        static List<Integer> ends(Line line) {
            return List.of(0, line.length());
        }

        @RhaiExport(name = "+", global = true)
        static Line plus(Line a, Line b) {
            return new Line(a.length() + b.length());
        }

        @RhaiExport
        static int total(List<Integer> lengths) {
            return lengths.stream().mapToInt(Integer::intValue).sum();
        }

        static int notExported() {
            return 0;
        }
    }

    private static RhaiModule question() {
        return RhaiModule.builder()
                .constant("answer", 41)
                .function(HostFunction.of("inc", long.class, x -> x + 1).describedAs("Adds one.", "x"))
                .function(HostFunction.of("bump", long.class, x -> x + 1)
                        .updatingFirstArgument()
                        .global())
                .build();
    }

    private static Engine.Builder with(Map<String, String> sources) {
        return Engine.builder().resolver(Cases.resolver(sources));
    }

    @Test
    void aGlobalPackageNeedsNoNamespace() {
        assertThat(outcome(Engine.builder().register(question()).build(), "[inc(answer), 1.inc()]"))
                .isEqualTo("[42, 2]");
    }

    @Test
    void aStaticNamespaceExposesOnlyGlobalFunctions() {
        Engine engine = Engine.builder().register("calc", question()).build();
        assertThat(outcome(engine, "let x = calc::inc(calc::answer); x.bump(); calc::bump(x); x"))
                .isEqualTo("44");
        assertThat(outcome(engine, "inc(1)")).isEqualTo("FunctionNotFound");
        assertThat(outcome(engine, "answer")).isEqualTo("VariableNotFound");
        assertThat(outcome(engine, "calc::answer = 1")).isEqualTo("AssignmentToConstant");
        assertThat(outcome(engine, "const X = 1; X.bump()")).isEqualTo("NonPureMethodCallOnConstant");
    }

    @Test
    void anImportedModulesGlobalFunctionsEndWithItsBlock() {
        Engine engine = Engine.builder()
                .resolver(ModuleResolver.of(Map.of("question", question())))
                .build();
        assertThat(outcome(engine, "fn f(x) { x.bump(); x } import \"question\" as q; f(q::answer)"))
                .isEqualTo("42");
        assertThat(outcome(engine, "fn f(x) { x.bump(); x } { import \"question\"; f(1); } f(1)"))
                .isEqualTo("FunctionNotFound");
    }

    @Test
    void aModulesMethodsForOneTypeAreGlobal() {
        Engine engine = with(Map.of(
                        "m", "fn int.grow() { this += step(); } private fn step() { 2 } private fn int.hidden() {}"))
                .build();
        assertThat(outcome(engine, "import \"m\"; let x = 1; x.grow(); x")).isEqualTo("3");
        assertThat(outcome(engine, "import \"m\"; 1.hidden()")).isEqualTo("FunctionNotFound");
        assertThat(outcome(engine, "{ import \"m\"; } 1.grow()")).isEqualTo("FunctionNotFound");
    }

    @Test
    void functionsHaveMetadata() {
        FunctionInfo inc = question().functions().getFirst();
        assertThat(inc.signature()).isEqualTo("inc(x: long)");
        assertThat(inc.description()).isEqualTo("Adds one.");
        assertThat(question().functions())
                .extracting(FunctionInfo::access)
                .containsExactly(FunctionInfo.Access.PUBLIC, FunctionInfo.Access.GLOBAL);
        assertThat(Engine.create().compile("fn a(x, y) {} private fn b() {}").functions())
                .extracting(FunctionInfo::signature)
                .containsExactly("a(x, y)", "b()");
    }

    @Test
    void anAnnotatedClassIsAModule() {
        RhaiModule geometry = RhaiModule.of(Geometry.class);
        String script = """
                let line = geo::new_line(geo::SIDES) + geo::new_line(1);
                let ends = [];
                for end in line { ends.push(end); }
                [type_of(line), line.length, ends, geo::metric_units::to_metres(8.0), 4.0.to_metres(), geo::total([1, 2])]
                """;
        String expected = "[\"Line\", 5, [0, 5], 2.0, 1.0, 3]";
        assertThat(outcome(Engine.builder().register("geo", geometry).build(), script))
                .isEqualTo(expected);
        Engine importing = Engine.builder()
                .resolver(ModuleResolver.of(Map.of("g", geometry)))
                .build();
        assertThat(outcome(importing, "import \"g\" as geo;" + script)).isEqualTo(expected);
        assertThat(Geometry.notExported()).isZero();
        assertThat(outcome(importing, "import \"g\" as geo; geo::not_exported()"))
                .isEqualTo("FunctionNotFound");
        assertThat(geometry.functions()).extracting(FunctionInfo::description).contains("Makes a line.");
    }

    @Test
    void anObjectsMethodsAreAModule() {
        class Counter {
            private long count;

            @RhaiExport
            long next() {
                return ++count;
            }
        }
        Counter counter = new Counter();
        assertThat(outcome(
                        Engine.builder()
                                .register(RhaiModule.ofInstance(counter))
                                .build(),
                        "[next(), next()]"))
                .isEqualTo("[1, 2]");
        assertThat(counter.next()).isEqualTo(3);
        assertThatThrownBy(() -> RhaiModule.of(Counter.class)).hasMessageContaining("is not static");
    }

    @Test
    void aModuleFromAnAstHasItsExportsFunctionsAndImports() {
        Engine engine = with(Map.of("another", "export const K = 1;")).build();
        RhaiModule module = engine.module(new Scope().set("seed", 41), engine.compile("""
                fn calc(x) { x + add(1) }
                private fn add(x) { x * extra::K }
                import "another" as extra;
                let hidden = 0;
                let foo = calc(seed);
                export foo as abc;
                """), Namespaces.MERGED);
        assertThat(module.constants()).hasToString("{abc=42}");
        assertThat(module.submodules()).containsExactly("extra");
        assertThat(module.functions()).extracting(FunctionInfo::name).containsExactly("calc");
        assertThat(engine.call(module, "calc", 1).as(int.class)).isEqualTo(2);
        assertThatThrownBy(() -> engine.call(module, "add", 1)).hasMessageContaining("Function not found: add (i64)");
        assertThat(outcome(Engine.builder().register(module).build(), "calc(abc) + extra::K"))
                .isEqualTo("44");
    }

    @Test
    void independentFunctionsSeeOnlyTheCallingScripts() {
        Engine engine = Engine.create();
        Ast library = engine.compile("fn who() { \"module\" } fn ask() { who() }");
        Engine both = Engine.builder()
                .register("merged", engine.module(library))
                .register("apart", engine.module(new Scope(), library, Namespaces.INDEPENDENT))
                .build();
        assertThat(outcome(both, "fn who() { \"main\" } [merged::ask(), apart::ask(), merged::ask()]"))
                .isEqualTo("[\"module\", \"main\", \"module\"]");
        assertThat(outcome(both, "apart::ask()")).isEqualTo("FunctionNotFound");
    }

    @Test
    void resolversAreAskedInTurnAndTheDefaultHasNothing() {
        RhaiModule other = RhaiModule.builder().constant("answer", 0).build();
        Engine engine = Engine.builder()
                .resolver(ModuleResolver.firstOf(
                        ModuleResolver.none(),
                        ModuleResolver.of(Map.of("a", question())),
                        ModuleResolver.of(Map.of("a", other, "b", other))))
                .build();
        assertThat(outcome(engine, "import \"a\" as a; import \"b\" as b; [a::answer, b::answer]"))
                .isEqualTo("[41, 0]");
        assertThat(outcome(engine, "import \"a\" as m; import \"b\" as m; m::answer"))
                .isEqualTo("0");
        assertThat(failure(Engine.create(), "import \"a\";")).hasMessage("script:1:8: Module not found: a");
    }

    @Test
    void aCycleIsNamed() {
        Engine engine = with(Map.of("a", "import \"b\";", "b", "import \"c\";", "c", "import \"b\";"))
                .build();
        assertThat(failure(engine, "import \"a\";").report())
                .startsWith("c:1:8: Modules import each other: b -> c -> b")
                .contains("in module a, imported at script:1:8");
    }

    @Test
    void aModuleSeesNothingOfItsImporter() {
        Engine engine = with(Map.of("peek", "secret", "alias", "q::K", "k", "export const K = 1;"))
                .build();
        assertThat(outcome(engine, "let secret = 1; import \"peek\";")).isEqualTo("VariableNotFound");
        assertThat(outcome(engine, "import \"k\" as q; import \"alias\";")).isEqualTo("ModuleNotFound");
    }

    @Test
    void filesAreCachedUntilTheCacheIsCleared() throws IOException {
        Files.createDirectory(folder.resolve("lib"));
        Files.writeString(folder.resolve("lib/a.rhai"), "import \"lib/b\" as b; export const N = b::N;");
        Files.writeString(folder.resolve("lib/b.rhai"), "export const N = 1;");
        FileModuleResolver files = FileModuleResolver.in(folder);
        Engine engine = Engine.builder().resolver(files).build();
        String script = "import \"lib/a\" as a; a::N";
        assertThat(outcome(engine, script)).isEqualTo("1");
        Files.writeString(folder.resolve("lib/b.rhai"), "export const N = 2;");
        assertThat(outcome(engine, script)).isEqualTo("1");
        assertThat(outcome(Engine.builder().resolver(files.withoutCache()).build(), script))
                .isEqualTo("2");
        files.clearCache();
        assertThat(outcome(engine, script)).isEqualTo("2");
    }

    @Test
    void filesOutsideTheBaseCannotBeReached() throws IOException {
        Path base = Files.createDirectory(folder.resolve("base"));
        Path secret = Files.writeString(folder.resolve("secret.rhai"), "export const N = 1;");
        Files.createSymbolicLink(base.resolve("link.rhai"), secret);
        Files.createSymbolicLink(base.resolve("up"), folder);
        Engine engine = Engine.builder().resolver(FileModuleResolver.in(base)).build();
        for (String path : List.of("../secret", "x/../../secret", secret.toString(), "link", "up/secret")) {
            assertThat(failure(engine, "import \"" + path + "\";"))
                    .hasMessageContaining("is outside the folder of modules");
        }
        assertThat(outcome(engine, "import \"a\\x00b\";")).isEqualTo("ModuleNotFound");
    }

    @Test
    void aFileMeansTheSameHoweverItWasSaved() throws IOException {
        String script = "let s = `é\n😀`;\ns.len\n";
        Engine engine = Engine.create();
        for (String charset : List.of("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE")) {
            for (String text : List.of(script, "\uFEFF" + script.replace("\n", "\r\n"), script.replace('\n', '\r'))) {
                Path file = Files.write(folder.resolve("s.rhai"), text.getBytes(Charset.forName(charset)));
                assertThat(engine.eval(engine.compile(file))).as(charset).hasToString("3");
            }
        }
        Path latin = Files.write(folder.resolve("s.rhai"), "1;\n\"é\"".getBytes(StandardCharsets.ISO_8859_1));
        assertThatThrownBy(() -> engine.compile(latin)).hasMessageContaining("line 2 is not valid UTF-8");
    }

    @Test
    void theClassicDialectCopiesVariablesAndExportsLists() {
        Engine classic = with(Map.of(
                        "m",
                        "import \"x\" as extra; let a = 1; let c = 2; export a as b, c, extra as other;",
                        "x",
                        "export const V = 3;"))
                .dialect(Dialect.CLASSIC)
                .build();
        String call = "fn f(y) { x += y; x } let x = 41; f!(1) + x";
        assertThat(outcome(Engine.create(), call)).isEqualTo("84");
        assertThat(outcome(classic, call)).isEqualTo("83");
        assertThat(outcome(classic, "fn f() { x.push(2); x } let x = [1]; [call!(Fn(\"f\")), x]"))
                .isEqualTo("[[1, 2], [1]]");
        assertThat(outcome(classic, "let x = [1]; let f = || { x.push(2); x }; x = 0; [f.call(), f.call(), x]"))
                .isEqualTo("[[1, 2], [1, 2], 0]");
        assertThat(outcome(classic, "import \"m\" as m; [m::b, m::c, m::other::V]"))
                .isEqualTo("[1, 2, 3]");
        assertThat(outcome(classic, "import \"m\" as m; m::extra::V")).isEqualTo("VariableNotFound");
        assertThat(outcome(classic, "fn f() {} let x = 1; x.f!()")).isEqualTo("Parse");
        assertThat(outcome(classic, "let x = 1; { export x; }")).isEqualTo("Parse");
    }
}
