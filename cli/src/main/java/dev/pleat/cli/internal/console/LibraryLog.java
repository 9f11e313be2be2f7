package dev.pleat.cli.internal.console;

import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/** Shows what the library logs, a line for each record, while a command runs. */
public final class LibraryLog extends Handler implements AutoCloseable {
    private final Logger library;
    private final Console console;

    private LibraryLog(String name, Console console) {
        library = Logger.getLogger(name);
        this.console = console;
    }

    public static LibraryLog showOn(Console console) {
        return show("dev.pleat", console);
    }

    public static LibraryLog showWarningsOf(String name, Console console) {
        LibraryLog log = show(name, console);
        log.library.setLevel(Level.WARNING);
        return log;
    }

    private static LibraryLog show(String name, Console console) {
        LibraryLog log = new LibraryLog(name, console);
        log.library.setUseParentHandlers(false);
        log.library.addHandler(log);
        return log;
    }

    @Override
    public void publish(LogRecord record) {
        String message = new SimpleFormatter().formatMessage(record);
        if (record.getLevel().intValue() >= Level.WARNING.intValue()) {
            console.warn(message);
        } else {
            console.note(message);
        }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        library.removeHandler(this);
        library.setUseParentHandlers(true);
    }
}
