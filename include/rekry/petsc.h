/* The PETSc plug-in, librekrypetsc: Rekry as the SNES type "rekry". */
#ifndef REKRY_PETSC_H
#define REKRY_PETSC_H

#include <rekry/common.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Does what -dll_append does, for a program that links or opens the plug-in itself. Call it after
 * PetscInitialize. It returns a PetscErrorCode. */
REKRY_API int rekry_petsc_register(void);

#ifdef __cplusplus
}
#endif
#endif
