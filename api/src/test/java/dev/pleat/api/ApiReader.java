package dev.pleat.api;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.ImportTree;
import com.sun.source.tree.LiteralTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.tree.ModifiersTree;
import com.sun.source.tree.Tree;
import com.sun.source.tree.VariableTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.TreePath;
import com.sun.source.util.Trees;
import dev.pleat.api.Declaration.Kind;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.lang.model.element.Modifier;
import javax.tools.JavaCompiler;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;

/**
 * Finds the public and protected declarations in sources. It only parses them, so it needs neither a build nor the jars of
 * Android and the frameworks.
 */
final class ApiReader {
    private static final Pattern SIMPLE_NAME = Pattern.compile("(?<![.\\w])[A-Z]\\w*");
    private static final Set<Modifier> PROMISED = Set.of(
            Modifier.PROTECTED, Modifier.ABSTRACT, Modifier.DEFAULT, Modifier.STATIC, Modifier.SEALED, Modifier.FINAL);

    private final Trees trees;
    private final CompilationUnitTree file;
    private final Map<String, String> imports = new HashMap<>();
    private final List<Declaration> found = new ArrayList<>();

    private ApiReader(Trees trees, CompilationUnitTree file) {
        this.trees = trees;
        this.file = file;
        for (ImportTree line : file.getImports()) {
            String name = line.getQualifiedIdentifier().toString();
            imports.put(name.substring(name.lastIndexOf('.') + 1), name);
        }
        imports.remove("Nullable");
    }

    static List<Declaration> read(List<Path> sources) throws IOException {
        List<Declaration> declarations = new ArrayList<>();
        if (sources.isEmpty()) {
            return declarations;
        }
        JavaCompiler compiler = ToolProvider.getSystemJavaCompiler();
        try (StandardJavaFileManager files = compiler.getStandardFileManager(null, null, UTF_8)) {
            JavacTask task = (JavacTask)
                    compiler.getTask(null, files, null, null, null, files.getJavaFileObjectsFromPaths(sources));
            for (CompilationUnitTree file : task.parse()) {
                ApiReader reader = new ApiReader(Trees.instance(task), file);
                for (Tree tree : file.getTypeDecls()) {
                    if (tree instanceof ClassTree type && isVisible(type.getModifiers(), false)) {
                        reader.type(type, file.getPackageName().toString());
                    }
                }
                declarations.addAll(reader.found);
            }
        }
        return declarations;
    }

    private void type(ClassTree type, String outer) {
        String name = type.getSimpleName().toString();
        String owner = outer + "." + name;
        List<VariableTree> components = components(type);
        String kind = type.getKind().name().toLowerCase(Locale.ROOT);
        String signature = modifiers(type.getModifiers()) + kind + " " + owner
                + list("<", type.getTypeParameters().stream(), ">")
                + list("(", components.stream().map(part -> typeOf(part) + " " + part.getName()), ")")
                + list(" extends ", Stream.ofNullable(type.getExtendsClause()), "")
                + list(kind.equals("interface") ? " extends " : " implements ", type.getImplementsClause().stream(), "")
                + list(" permits ", type.getPermitsClause().stream(), "");
        found.add(new Declaration(Kind.TYPE, owner, name, qualify(signature), hasComment(type)));

        boolean inInterface = type.getKind() == Tree.Kind.INTERFACE || type.getKind() == Tree.Kind.ANNOTATION_TYPE;
        for (Tree member : type.getMembers()) {
            switch (member) {
                case ClassTree nested when isVisible(nested.getModifiers(), inInterface) -> type(nested, owner);
                case VariableTree field when isVisible(field.getModifiers(), inInterface) -> field(field, owner);
                case MethodTree method
                when isVisible(method.getModifiers(), inInterface) && !isImplied(method, type) ->
                    method(method, owner, name);
                default -> {}
            }
        }
        if (type.getKind() == Tree.Kind.CLASS && type.getMembers().stream().noneMatch(ApiReader::isConstructor)) {
            found.add(new Declaration(Kind.CONSTRUCTOR, owner, name, name + "()", true));
        }
    }

    private void field(VariableTree field, String owner) {
        String name = field.getName().toString();
        // A constant is copied into the code that uses it.
        String value = field.getInitializer() instanceof LiteralTree constant ? " = " + constant : "";
        String signature = modifiers(field.getModifiers()) + qualify(field.getType() + " ") + name + value;
        found.add(new Declaration(Kind.FIELD, owner, name, signature, hasComment(field)));
    }

    private void method(MethodTree method, String owner, String typeName) {
        boolean constructor = isConstructor(method);
        String name = constructor ? typeName : method.getName().toString();
        String signature = modifiers(method.getModifiers())
                + list("<", method.getTypeParameters().stream(), "> ")
                + (constructor ? "" : method.getReturnType() + " ")
                + name
                + method.getParameters().stream().map(ApiReader::typeOf).collect(joining(", ", "(", ")"))
                + list(" throws ", method.getThrows().stream(), "");
        boolean described = hasComment(method) || hasAnnotation(method.getModifiers(), "Override");
        found.add(new Declaration(
                constructor ? Kind.CONSTRUCTOR : Kind.METHOD, owner, name, qualify(signature), described));
    }

    /** Whether a record would have this constructor or accessor even if it were not written out. */
    private static boolean isImplied(MethodTree method, ClassTree type) {
        List<VariableTree> components = components(type);
        if (!isConstructor(method)) {
            return method.getParameters().isEmpty()
                    && components.stream().anyMatch(part -> method.getName().contentEquals(part.getName()));
        }
        return type.getKind() == Tree.Kind.RECORD
                && components.stream()
                        .map(ApiReader::typeOf)
                        .toList()
                        .equals(method.getParameters().stream()
                                .map(ApiReader::typeOf)
                                .toList());
    }

    private static List<VariableTree> components(ClassTree type) {
        return type.getMembers().stream()
                .filter(member -> type.getKind() == Tree.Kind.RECORD && member instanceof VariableTree)
                .map(VariableTree.class::cast)
                .filter(field -> !field.getModifiers().getFlags().contains(Modifier.STATIC))
                .toList();
    }

    private static boolean isConstructor(Tree member) {
        return member instanceof MethodTree method && method.getReturnType() == null;
    }

    private static boolean isVisible(ModifiersTree modifiers, boolean inInterface) {
        Set<Modifier> flags = modifiers.getFlags();
        return inInterface
                ? !flags.contains(Modifier.PRIVATE)
                : flags.contains(Modifier.PUBLIC) || flags.contains(Modifier.PROTECTED);
    }

    private static String typeOf(VariableTree variable) {
        String type = variable.getType().toString();
        // The tree has no other sign of variable arity.
        boolean variableArity = variable.toString().contains("...");
        return nullness(variable.getModifiers()) + (variableArity ? type.replaceFirst("\\[]$", "...") : type);
    }

    private static String modifiers(ModifiersTree modifiers) {
        return modifiers.getFlags().stream()
                        .filter(PROMISED::contains)
                        .map(flag -> flag + " ")
                        .collect(joining())
                + nullness(modifiers);
    }

    private static String nullness(ModifiersTree modifiers) {
        return hasAnnotation(modifiers, "Nullable") ? "@Nullable " : "";
    }

    private static boolean hasAnnotation(ModifiersTree modifiers, String name) {
        return modifiers.getAnnotations().stream()
                .anyMatch(
                        annotation -> annotation.getAnnotationType().toString().equals(name));
    }

    private static String list(String before, Stream<?> items, String after) {
        String text = items.map(Object::toString).collect(joining(", "));
        return text.isEmpty() ? "" : before + text + after;
    }

    private String qualify(String signature) {
        return SIMPLE_NAME
                .matcher(signature)
                .replaceAll(name -> Matcher.quoteReplacement(imports.getOrDefault(name.group(), name.group())));
    }

    private boolean hasComment(Tree tree) {
        String comment = trees.getDocComment(TreePath.getPath(file, tree));
        return comment != null && !comment.isBlank();
    }
}
