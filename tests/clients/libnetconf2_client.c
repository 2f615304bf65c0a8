/* Subscribes, sends one edit, and prints each notification as libyang has parsed it.
 *
 * Usage: libnetconf2_client PORT KNOWN_HOSTS PASSWORD CONFIG
 * It knows no module beforehand: libnetconf2 fetches them from the agent.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <libssh/libssh.h>
#include <libyang/libyang.h>
#include <nc_client.h>

#define WAIT_MS 30000

static void require(int holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void call(struct nc_session *session, struct nc_rpc *rpc, const char *what)
{
    struct lyd_node *envelope = NULL, *output = NULL;
    uint64_t id;
    NC_MSG_TYPE got;

    require(nc_send_rpc(session, rpc, WAIT_MS, &id) == NC_MSG_RPC, what);
    do {
        got = nc_recv_reply(session, rpc, id, WAIT_MS, &envelope, &output);
    } while (got == NC_MSG_NOTIF);
    require(got == NC_MSG_REPLY && !strcmp(LYD_NAME(lyd_child(envelope)), "ok"), what);
}

int main(int argc, char **argv)
{
    require(argc == 5, "usage");
    nc_client_init();
    nc_verbosity(NC_VERB_WARNING);

    /* Left to itself, libnetconf2 would use the known_hosts of whoever runs the tests. */
    ssh_session ssh = ssh_new();
    ssh_options_set(ssh, SSH_OPTIONS_HOST, "admin@127.0.0.1");
    ssh_options_set(ssh, SSH_OPTIONS_PORT_STR, argv[1]);
    ssh_options_set(ssh, SSH_OPTIONS_KNOWNHOSTS, argv[2]);
    ssh_options_parse_config(ssh, "/dev/null");
    require(ssh_connect(ssh) == SSH_OK, "connect");
    require(ssh_session_is_known_server(ssh) == SSH_KNOWN_HOSTS_OK, "host key");
    require(ssh_userauth_password(ssh, NULL, argv[3]) == SSH_AUTH_SUCCESS, "log-in");

    struct nc_session *session = nc_connect_libssh(ssh, NULL);
    require(session != NULL, "hello");
    call(session,
         nc_rpc_subscribe(NULL, "/gmpls-tunnels:tunnel-state-change", NULL, NULL, NC_PARAMTYPE_CONST),
         "create-subscription");
    call(session,
         nc_rpc_edit(NC_DATASTORE_RUNNING, NC_RPC_EDIT_DFLTOP_UNKNOWN, NC_RPC_EDIT_TESTOPT_UNKNOWN,
                     NC_RPC_EDIT_ERROPT_UNKNOWN, argv[4], NC_PARAMTYPE_CONST),
         "edit-config");
    for (;;) {
        struct lyd_node *envelope = NULL, *event = NULL;
        char *text = NULL;

        require(nc_recv_notif(session, WAIT_MS, &envelope, &event) == NC_MSG_NOTIF, "notification");
        lyd_print_mem(&text, event, LYD_JSON, LYD_PRINT_SHRINK);
        puts(text);
        if (strstr(text, "\"status\":\"up\"")) {
            return 0;
        }
    }
}
