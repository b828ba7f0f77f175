cdef extern from "libecgfast.h":
    enum:
        ECGFAST_BAD_ARGUMENT
        ECGFAST_NO_MEMORY
        ECGFAST_NO_ROOM
        ECGFAST_DAMAGED
        ECGFAST_TOO_NEW
        ECGFAST_UNREADABLE
        ECGFAST_QRS_AUTO
