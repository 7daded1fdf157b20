package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CompletionTest {
    /** Does what bash does at a Tab. */
    private static final String BASH = """
            source "$0"
            COMP_LINE=$1 COMP_POINT=${#1}
            read -ra COMP_WORDS <<<"$1"
            [[ $1 == *' ' ]] && COMP_WORDS+=('')
            COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            [[ $(complete -p sq) =~ -F\\ ([^ ]+) ]] && "${BASH_REMATCH[1]}"
            printf '%s\\n' "${COMPREPLY[@]}"
            """;

    /** Types a line with a Tab into an interactive zsh, where sq is a function that shows what it was given. */
    private static final String ZSH = """
            zmodload zsh/zpty
            zpty shell zsh -fi
            zpty -w shell "autoload -U compinit && compinit -u -D; source $1; sq() { echo got:\\${*}:end; }"
            zpty -w shell "$2"
            zpty -r shell seen '*got:[a-z]*:end*'
            zpty -d shell
            print -r -- "$seen"
            """;

    @TempDir
    Path folder;

    private Path scriptFor(String shell) throws Exception {
        return Files.writeString(
                folder.resolve(shell),
                Run.sq(Map.of(), new byte[0], "completion", shell).succeeded());
    }

    private static List<String> offers(Path script, String line) throws Exception {
        return Run.program(Map.of(), "bash", "-c", BASH, script, line)
                .succeeded()
                .lines()
                .map(String::strip)
                .toList();
    }

    @Test
    void bashCompletesCommandsAndFlags() throws Exception {
        Path script = scriptFor("bash");

        assertThat(offers(script, "sq ")).contains("serve", "topic", "sql", "completion");
        assertThat(offers(script, "sq pub")).containsExactly("publish");
        assertThat(offers(script, "sq topic de")).containsExactlyInAnyOrder("delete", "describe");
        assertThat(offers(script, "sq topic create orders --part")).containsExactly("--partitions");
        assertThat(offers(script, "sq serve --segment-"))
                .containsExactlyInAnyOrder("--segment-age", "--segment-bytes", "--segment-format");
    }

    @Test
    @Tag("interop")
    void zshCompletesThemToo() throws Exception {
        Run typed = Run.program(
                Map.of("TERM", "dumb"), "zsh", "-fc", ZSH, "zsh", scriptFor("zsh"), "sq top\tcre\torders --part\t3");

        assertThat(typed.succeeded()).contains("got:topic create orders --partitions 3:end");
    }

    @Test
    void anotherShellIsAWrongCall() {
        assertThat(Run.sq(Map.of(), new byte[0], "completion", "fish").failed(2))
                .contains("fish")
                .containsIgnoringCase("zsh");
    }
}
