package example;

import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;

public final class Example {
    public static void main(String[] arguments) {
        // distribution/try puts the README's example here.
    }
}
