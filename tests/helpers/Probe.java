package probe;

import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.BiPredicate;
import java.util.function.IntPredicate;
import java.util.stream.Stream;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListenerAdapter;
import org.neo4j.internal.kernel.api.security.AccessMode;
import org.neo4j.internal.kernel.api.security.PermissionState;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.internal.event.GlobalTransactionEventListeners;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.token.TokenHolders;

/** Procedures for the test server that simulate what otherwise takes a cluster, Enterprise roles or a restart. */
public final class Probe {
    @Context
    public GraphDatabaseAPI api;

    public record Row(Map<String, Object> row) {}

    public record Count(long count) {}

    /** Sets the cap of the plugin's cache. An empty text restores the default. */
    @Procedure("hetfs.probe.cap")
    public void cap(@Name("bytes") String bytes) {
        System.setProperty("hetfs.cache.bytes", bytes);
    }

    /** Sets the memory limit of each transaction. 0 removes it. */
    @Procedure("hetfs.probe.memoryLimit")
    public void memoryLimit(@Name("bytes") long bytes) {
        resolve(Config.class).setDynamic(GraphDatabaseSettings.memory_transaction_max_size, bytes, "probe");
    }

    /** Commits a query without telling the plugin, as another member of a cluster does. */
    @Procedure("hetfs.probe.unheard")
    public void unheard(@Name("query") String query) {
        var registry = resolve(GlobalTransactionEventListeners.class);
        var listeners = List.copyOf(registry.getDatabaseTransactionEventListeners(api.databaseName()));
        listeners.forEach(listener -> registry.unregisterTransactionEventListener(api.databaseName(), listener));
        try {
            api.executeTransactionally(query);
        } finally {
            listeners.forEach(listener -> registry.registerTransactionEventListener(api.databaseName(), listener));
        }
    }

    /** Commits a query with a trigger query, which runs after the plugin's listener and may fail. */
    @Procedure("hetfs.probe.triggered")
    public void triggered(@Name("query") String query, @Name("trigger") String trigger) {
        var listener = new TransactionEventListenerAdapter<Void>() {
            @Override
            public Void beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService service) {
                transaction.execute(trigger).resultAsString();
                return null;
            }
        };
        DatabaseManagementService server = resolve(DatabaseManagementService.class);
        server.registerTransactionEventListener(api.databaseName(), listener);
        try {
            api.executeTransactionally(query);
        } finally {
            server.unregisterTransactionEventListener(api.databaseName(), listener);
        }
    }

    /** Runs a query as a role that may not traverse a type, and fails the checks of rights that match a regex. */
    @Procedure("hetfs.probe.limited")
    public Stream<Row> limited(@Name("query") String query, @Name("type") String type, @Name("rights") String rights) {
        Integer hidden = resolve(TokenHolders.class).relationshipTypeTokens().getIdByName(type);
        return runAsRole(query, (check, arguments) -> {
            boolean ofHiddenType = check.matches("allowsTraverse.*Rel.*") && arguments.indexOf(hidden) == 0;
            return ofHiddenType || check.matches(rights);
        });
    }

    /** Runs a query as a role that is denied reading one property key, and nothing else. */
    @Procedure("hetfs.probe.deniedKey")
    public Stream<Row> deniedKey(@Name("query") String query, @Name("key") String key) {
        int denied = resolve(TokenHolders.class).propertyKeyTokens().getIdByName(key);
        return runAsRole(query, (check, arguments) -> {
            if (!check.matches("allows.*(Read|See).*Propert.*")) {
                return false;
            }
            // The property keys are the last argument that holds ids.
            boolean asksForKey = false;
            for (Object argument : arguments) {
                if (argument instanceof Integer id) {
                    asksForKey = id == denied;
                } else if (argument instanceof int[] ids) {
                    asksForKey = Arrays.stream(ids).anyMatch(id -> id == denied);
                }
            }
            return asksForKey;
        });
    }

    /** Runs a query while the plugin holds a second database: `system` under another name. */
    @Procedure("hetfs.probe.besideAnotherDatabase")
    public Stream<Row> besideAnotherDatabase(@Name("query") String query) throws ReflectiveOperationException {
        GraphDatabaseService system = resolve(DatabaseManagementService.class).database("system");
        Object renamed = Proxy.newProxyInstance(
                GraphDatabaseAPI.class.getClassLoader(),
                new Class<?>[] {GraphDatabaseAPI.class},
                (self, call, given) -> call.getName().equals("databaseName") ? "other" : call.invoke(system, given));
        Object other = pluginStateOf((GraphDatabaseService) renamed);
        try {
            return runAsRole(query, (check, arguments) -> false);
        } finally {
            accessible(other.getClass().getDeclaredMethod("close")).invoke(other);
        }
    }

    /** Counts the transactions for which the plugin holds a private catalog. */
    @Procedure("hetfs.probe.privateCatalogs")
    public Stream<Count> privateCatalogs() throws ReflectiveOperationException {
        Object state = pluginStateOf(api);
        Object catalogs = accessible(state.getClass().getDeclaredField("privateCatalogs")).get(state);
        return Stream.of(new Count(((Map<?, ?>) catalogs).size()));
    }

    /** Runs a query, and rolls it back, as a role that fails each check of AccessMode that {@code denies} accepts. */
    private Stream<Row> runAsRole(String query, BiPredicate<String, List<Object>> denies) {
        try (Transaction transaction = api.beginTx()) {
            KernelTransaction kernel = ((InternalTransaction) transaction).kernelTransaction();
            AccessMode fullRights = kernel.securityContext().mode();
            Class<?>[] interfaces = {AccessMode.class};
            ClassLoader loader = AccessMode.class.getClassLoader();
            Object role = Proxy.newProxyInstance(loader, interfaces, (self, check, given) -> {
                if (check.getName().startsWith("shouldBoost")) {
                    return PermissionState.NOT_GRANTED;
                }
                List<Object> arguments = given == null ? List.of() : Arrays.asList(given);
                if (check.getReturnType() == boolean.class && denies.test(check.getName(), arguments)) {
                    return false;
                }
                Object answer = check.invoke(fullRights, given);
                if (answer instanceof IntPredicate mayRead) { // how Neo4j 2026 asks for the readable property keys
                    return mayRead.and(key -> !denies.test("allowsReadProperty", List.of(key)));
                }
                return answer;
            });
            kernel.overrideWith(kernel.securityContext().withMode((AccessMode) role));
            return transaction.execute(query).stream().map(Row::new).toList().stream();
        }
    }

    /** Returns the plugin's DatabaseState. It is reached by reflection, since it is not public. */
    private static Object pluginStateOf(GraphDatabaseService database) throws ReflectiveOperationException {
        Method of = Class.forName("hetfs.DatabaseState").getDeclaredMethod("of", GraphDatabaseAPI.class);
        return accessible(of).invoke(null, database);
    }

    private static <T extends AccessibleObject> T accessible(T member) {
        member.setAccessible(true);
        return member;
    }

    private <T> T resolve(Class<T> service) {
        return api.getDependencyResolver().resolveDependency(service);
    }
}
