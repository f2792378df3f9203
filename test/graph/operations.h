/* What a thread does to the graph. Each operation leaves the heap and the model in step. */
#ifndef GRAPH_OPERATIONS_H
#define GRAPH_OPERATIONS_H

#include "model.h"

/* Sets the operations' odds for the coming round. After the first, some get none: a bug that one
 * operation would mend shows only in its absence. */
void operations_choose_mix(bool mostly_sprints);

/* Does one operation. Some do others in their midst. */
void operate(void);
void collect_young(void);

/* create.c. These return NO_REF when memory is refused. */
struct ref create(enum kind_index kind, enum form form, size_t elements);
struct ref create_small(void);
size_t choose_element_count(const struct kind *kind);
void add_object(void);
void add_chain(void);
void add_comb(void);
void add_tree(void);
void add_with_plain_stores(void);
void add_garbage(void);

/* mutate.c */
void link_objects(void);
void unlink_object(void);
void fill_object(void);
void point_many_at_one(void);
void copy_elements(void);
void resize_array(void);

/* growth.c */
void grow_array(void);

/* untyped.c. Objects with ambiguous words end incremental cycles for good, so there are none until
 * the run has done so many operations. */
void untyped_allow_after(uint64_t operations);
bool untyped_are_allowed(void);
void add_mixed_chain(void);
void swap_and_free(void);
void find_base(void);

/* identity.c */
void add_weak(void);
void add_ephemeron_chain(void);
void hash_object(void);
void set_finalizer(void);
void run_finalizers(void);
void run_reviving_finalizers(void);

/* stacks.c */
void hold_in_deep_frames(void);
void hold_in_thread_local(void);
void hold_in_coroutine(void);

/* sprint.c. It leaves the graph alone, as add_garbage does. */
void sprint(void);

/* mailbox.c */
void post_object(void);
void take_object(void);
void empty_mailbox(void);

#endif
